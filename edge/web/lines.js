// A card for each line: its load, its spaces and its plan.

import { call } from "./api.js";
import { ganttChart, loadChart, planBars, planSpan } from "./charts.js";
import { html, redraw, setText } from "./dom.js";
import { HOUR_MS } from "./format.js";
import { attempt } from "./notice.js";
import { spaceDialog } from "./space.js";
import { legend, tileGrid } from "./tiles.js";

const MINUTE_MS = 60e3;
const DAY_MS = 24 * HOUR_MS;

function lineCard(number, onPick) {
  const [amps, limit, cars] = [html("b"), html("span"), html("span", { class: "muted" })];
  const [load, plan] = [html("div", { class: "plot" }), html("div", { class: "plot" })];
  const tiles = tileGrid(`Spaces on line ${number}`, onPick);
  const element = html(
    "section",
    { class: "card line", "aria-label": `Line ${number}` },
    html("header", {}, html("h2", {}, `Line ${number}`), cars, html("p", {}, amps, limit)),
    load,
    tiles.element,
    html(
      "div",
      {},
      html("h3", {}, "Plan ", html("span", {}, "as promised; a car may start sooner")),
      plan,
    ),
  );

  function update(view, samples, loadSpan, span) {
    const line = view.lines[number - 1];
    const spaces = view.spaces.filter((space) => space.line === number);
    const width = load.clientWidth;
    setText(amps, String(Math.round(line.current_a)));
    setText(limit, ` of ${line.limit_a} A`);
    const buildingA = view.meter?.lines[number - 1].building_a;
    const building = buildingA == null ? "" : `; building ${Math.round(buildingA)} A`;
    setText(cars, `${line.charging} charging, ${line.waiting} waiting${building}`);
    tiles.update(spaces, view.time);
    const own = samples.map((one) => [
      one.ms,
      one.currents_a[number - 1],
      one.limits_a[number - 1],
    ]);
    redraw(load, [own.length, own.at(-1), loadSpan, width], () =>
      loadChart(own, loadSpan, view.line_limit_a, width),
    );
    const bars = planBars(spaces);
    const slots = Math.min(line.limit_cars, spaces.length);
    redraw(plan, [bars, span, slots, width], () =>
      bars.length
        ? ganttChart(bars, span, slots, width, onPick)
        : html("p", { class: "muted" }, "No car is charging or waiting."),
    );
  }

  return { element, update };
}

export function linesPanel() {
  let samples = [];
  const dialog = spaceDialog();
  const cards = [1, 2, 3].map((number) => lineCard(number, dialog.open));
  const lines = html(
    "div",
    { class: "lines" },
    cards.map((card) => card.element),
  );

  async function show() {
    const answer = await attempt(call("GET", "/api/load"));
    if (answer) samples = answer.samples.map((one) => ({ ...one, ms: Date.parse(one.time) }));
  }

  /** Keeps each minute's peak, as the daemon does, so that the day is fetched only once. */
  function note(view, ms) {
    const earlier = samples.find((one) => one.ms === ms);
    const currents_a = view.lines.map((line, at) =>
      Math.max(line.current_a, earlier?.currents_a[at] ?? 0),
    );
    samples = samples.filter((one) => ms - DAY_MS <= one.ms && one.ms < ms);
    samples.push({ ms, currents_a, limits_a: view.lines.map((line) => line.limit_a) });
  }

  function update(view) {
    const nowMs = Math.floor(Date.parse(view.time) / MINUTE_MS) * MINUTE_MS;
    note(view, nowMs);
    const fromMs = Math.min(samples[0].ms, nowMs - HOUR_MS);
    const loadSpan = { fromMs, untilMs: nowMs + MINUTE_MS, zone: view.timezone };
    const span = planSpan(planBars(view.spaces), nowMs, view.timezone);
    for (const card of cards) card.update(view, samples, loadSpan, span);
    dialog.update(view);
  }

  return { element: html("div", {}, lines, legend(), dialog.element), show, update };
}
