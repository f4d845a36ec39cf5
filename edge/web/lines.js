// A card for each line, with its load, and one for the spaces that are wired to several.

import { call } from "./api.js";
import { ganttChart, loadChart, planBars, planSpan } from "./charts.js";
import { circuitsCard } from "./circuits.js";
import { card, html, redraw, setText } from "./dom.js";
import { spaceFinder } from "./finder.js";
import { HOUR_MS, hasSeveralLines, isCutOff, tenths } from "./format.js";
import { attempt } from "./notice.js";
import { spaceDialog } from "./space.js";
import { legend, tileGrid } from "./tiles.js";

const MINUTE_MS = 60e3;
const DAY_MS = 24 * HOUR_MS;

/** Some spaces' tiles and their plan, which are out of sight if there are no such spaces. */
function spaceGroup(label, onPick) {
  const tiles = tileGrid(label, onPick);
  const plot = html("div", { class: "plot" });
  const heading = html("h3", {}, "Plan ", html("span", {}, "as promised; a car may start sooner"));
  const plan = html("div", {}, heading, plot);

  function update(view, spaces, span, slots) {
    tiles.element.hidden = plan.hidden = !spaces.length;
    tiles.update(spaces, view);
    const [bars, width] = [planBars(spaces), plot.clientWidth];
    redraw(plot, [bars, span, slots, width], () =>
      bars.length
        ? ganttChart(bars, span, slots, width, onPick)
        : html("p", { class: "muted" }, "No car at these spaces is charging or waiting."),
    );
  }

  return { elements: [tiles.element, plan], update };
}

function lineCard(number, onPick) {
  const [amps, limit, cars] = [html("b"), html("span"), html("span", { class: "muted" })];
  const load = html("div", { class: "plot" });
  const group = spaceGroup(`Spaces on line ${number}`, onPick);
  const element = html(
    "section",
    { class: "card line", "aria-label": `Line ${number}` },
    html("header", {}, html("h2", {}, `Line ${number}`), cars, html("p", {}, amps, limit)),
    load,
    group.elements,
  );

  function update(view, samples, loadSpan, span) {
    const line = view.lines[number - 1];
    const spaces = view.spaces.filter((one) => one.line === number && !hasSeveralLines(one));
    const width = load.clientWidth;
    const cutOff = view.spaces.filter((one) => isCutOff(one) && one.lines.includes(number)).length;
    setText(amps, String(Math.round(line.current_a)));
    setText(limit, ` of ${tenths(line.limit_a)} A`);
    const buildingA = view.meter?.lines[number - 1].building_a;
    const notes = [
      `${line.charging} charging, ${line.waiting} waiting`,
      cutOff && `${cutOff} cut off`,
      !view.has_equal_points && `${Math.round(line.booked_a)} A booked`,
      buildingA != null && `building ${Math.round(buildingA)} A`,
    ];
    setText(cars, notes.filter(Boolean).join("; "));
    const own = samples.map((one) => [
      one.ms,
      one.currents_a[number - 1],
      one.limits_a[number - 1],
    ]);
    redraw(load, [own.length, own.at(-1), loadSpan, width], () =>
      loadChart(own, loadSpan, view.line_limit_a, width),
    );
    const slots = view.has_equal_points ? Math.min(line.limit_cars, spaces.length) : 0;
    group.update(view, spaces, span, slots);
  }

  return { element, update };
}

function severalLinesCard(onPick) {
  const title = "Spaces on several lines";
  const group = spaceGroup(title, onPick);
  const element = card(title, group.elements);
  element.ariaLabel = title;

  function update(view, span) {
    const spaces = view.spaces.filter(hasSeveralLines);
    element.hidden = !spaces.length;
    group.update(view, spaces, span, 0);
  }

  return { element, update };
}

function foundCard(onPick) {
  const title = "Spaces found";
  const group = spaceGroup(title, onPick);
  const element = card(title, group.elements);
  element.ariaLabel = title;

  function update(view, spaces, span) {
    element.hidden = !spaces?.length;
    group.update(view, spaces ?? [], span, 0);
  }

  return { element, update };
}

export function linesPanel() {
  let samples = [];
  let latest;
  const dialog = spaceDialog();
  const cards = [1, 2, 3].map((number) => lineCard(number, dialog.open));
  const lines = html(
    "div",
    { class: "lines" },
    cards.map((one) => one.element),
  );
  const [circuits, severalLines] = [circuitsCard(), severalLinesCard(dialog.open)];
  const finder = spaceFinder({ onChange: () => latest && update(latest), onPick: dialog.open });
  const results = foundCard(dialog.open);
  const ampsKey = html(
    "p",
    { class: "amps-key" },
    "On a space, 3×10 of 16 A means that its car draws 10 A on three lines, and is offered 16 A.",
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
    latest = view;
    const nowMs = Math.floor(Date.parse(view.time) / MINUTE_MS) * MINUTE_MS;
    note(view, nowMs);
    const fromMs = Math.min(samples[0].ms, nowMs - HOUR_MS);
    const loadSpan = { fromMs, untilMs: nowMs + MINUTE_MS, zone: view.timezone };
    const span = planSpan(planBars(view.spaces), nowMs, view.timezone);
    const found = finder.find(view);
    results.update(view, found, span);
    parts.hidden = Boolean(found);
    if (!found) {
      lines.classList.toggle("loads-only", view.spaces.every(hasSeveralLines));
      for (const one of cards) one.update(view, samples, loadSpan, span);
      circuits.update(view);
      severalLines.update(view, span);
    }
    ampsKey.hidden = view.has_equal_points;
    dialog.update(view);
  }

  const parts = html("div", { class: "park" }, lines, circuits.element, severalLines.element);
  const body = [finder.element, results.element, parts, legend(), ampsKey, dialog.element];
  return { element: html("div", {}, body), show, update };
}
