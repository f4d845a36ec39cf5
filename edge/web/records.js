// What is on record: a day's load, stays and past alarms.

import { call } from "./api.js";
import { loadChart } from "./charts.js";
import { badge, button, card, field, fill, html, redraw, table } from "./dom.js";
import { dated } from "./format.js";
import { attempt } from "./notice.js";
import { stayDialog } from "./stay.js";

const nothing = (text) => html("p", { class: "muted" }, text);

/** A function that fetches a path, and drops the answer if another has been asked for since. */
export function latestOnly() {
  let asked = 0;
  return async (path) => {
    const number = ++asked;
    const answer = await attempt(call("GET", path));
    return number === asked ? answer : null;
  };
}

export function dayPanel() {
  const get = latestOnly();
  const day = html("input", { type: "date", onchange: load });
  const plots = [1, 2, 3].map(() => html("div", { class: "plot" }));
  let answer = null;

  async function load() {
    if (day.value && day.validity.valid)
      answer = (await get(`/api/load?day=${day.value}`)) ?? answer;
  }

  function show(view) {
    [day.min, day.max] = ["1970-01-01", view.time.slice(0, 10)];
    day.value ||= day.max;
    load();
  }

  function update(view) {
    if (!answer) return;
    const span = {
      fromMs: Date.parse(answer.from),
      untilMs: Date.parse(answer.until),
      zone: view.timezone,
    };
    plots.forEach((plot, at) =>
      redraw(plot, [span, answer.samples.length, plot.clientWidth], () => {
        const own = answer.samples.map((one) => [
          Date.parse(one.time),
          one.currents_a[at],
          one.limits_a[at],
        ]);
        return loadChart(own, span, view.line_limit_a, plot.clientWidth);
      }),
    );
  }

  const lines = plots.map((plot, at) => html("div", {}, html("h3", {}, `Line ${at + 1}, A`), plot));
  const body = html("div", { class: "lines" }, lines);
  return { element: card("Load against the limit", field("Day", day), body), show, update };
}

function stayRow(stay, open) {
  const label = `Why, for ${stay.space}, arrived ${dated(stay.arrival)}`;
  return [
    stay.space,
    button("Why", () => open(stay), { "aria-label": label }),
    dated(stay.arrival),
    dated(stay.due),
    stay.departure ? dated(stay.departure) : badge("quiet", "Still here"),
    stay.energy_kwh.toFixed(1),
    stay.doubtful_kwh
      ? `${stay.delivered_kwh.toFixed(1)} (${stay.doubtful_kwh.toFixed(1)} set aside)`
      : stay.delivered_kwh.toFixed(1),
  ];
}

export function staysPanel() {
  const get = latestOnly();
  const headings = ["Space", "Details", "Arrived", "Due", "Left", "#Asked, kWh", "#Delivered, kWh"];
  const space = html("select", { onchange: () => load([]) });
  const body = html("div");
  const older = button("Older stays", () => load(stays), { hidden: true });
  const dialog = stayDialog();
  const row = (stay) => stayRow(stay, dialog.open);
  let stays = [];

  async function load(kept) {
    const query = new URLSearchParams(space.value ? { space: space.value } : {});
    if (kept.length) query.set("before", kept.at(-1).id);
    const answer = await get(`/api/stays?${query}`);
    if (!answer) return;
    stays = [...kept, ...answer.stays];
    older.hidden = !answer.more;
    const scrolled = kept.length ? body.firstChild.scrollTop : 0;
    fill(
      body,
      stays.length ? table("Stays", headings, stays.map(row)) : nothing("No stays yet."),
    );
    body.firstChild.scrollTop = scrolled;
  }

  function show(view) {
    redraw(
      space,
      view.spaces.map((one) => one.space),
      (names) => [
        html("option", { value: "" }, "All"),
        names.map((name) => html("option", { value: name }, name)),
      ],
    );
    load([]);
  }

  return { element: card("Stays", field("Space", space), body, older, dialog.element), show };
}

export function alarmLogPanel() {
  const body = html("div");

  async function show() {
    const answer = await attempt(call("GET", "/api/alarms"));
    if (!answer) return;
    const rows = answer.alarms.map((alarm) => [
      dated(alarm.raised),
      alarm.cleared ? dated(alarm.cleared) : badge("fault", "Still on"),
      html("span", { class: "wraps" }, alarm.problem),
    ]);
    fill(
      body,
      rows.length ? table("Past alarms", ["Raised", "Cleared", "Problem"], rows) : nothing("None."),
    );
  }

  return { element: card("Past alarms", body), show };
}
