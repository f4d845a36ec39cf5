// What is on record: a day's load, stays, past alarms and each month's energy.

import { call } from "./api.js";
import { loadChart } from "./charts.js";
import { badge, button, card, field, fill, html, redraw, table } from "./dom.js";
import { count, date, dated } from "./format.js";
import { attempt } from "./notice.js";

const MONTHS_OFFERED = 36;

const nothing = (text) => html("p", { class: "muted" }, text);

/** A function that fetches a path, and drops the answer if another has been asked for since. */
function latestOnly() {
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

function stayRow(stay) {
  return [
    stay.space,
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
  const headings = ["Space", "Arrived", "Due", "Left", "#Asked, kWh", "#Delivered, kWh"];
  const space = html("select", { onchange: () => load([]) });
  const body = html("div");
  const older = button("Older stays", () => load(stays), { hidden: true });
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
      stays.length ? table("Stays", headings, stays.map(stayRow)) : nothing("No stays yet."),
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

  return { element: card("Stays", field("Space", space), body, older), show };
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

function monthOptions(now) {
  const [year, number] = now.split("-").map(Number);
  return Array.from({ length: MONTHS_OFFERED }, (_, back) => {
    const first = new Date(Date.UTC(year, number - 1 - back)).toISOString();
    return html(
      "option",
      { value: first.slice(0, 7) },
      date(first, { month: "long", year: "numeric" }),
    );
  });
}

function setAside(rows) {
  const amounts = rows.map((row) => `${row.doubtful_kwh.toFixed(1)} kWh at ${row.space}`);
  return html(
    "p",
    { class: "problem", role: "note" },
    `Set aside and not billed: ${amounts.join(", ")}. `,
    "The measured current does not account for it.",
  );
}

export function billingPanel() {
  const get = latestOnly();
  const month = html("select", { onchange: load });
  const download = html("a", { class: "button primary", download: true }, "Download CSV");
  const body = html("div", { class: "stack" });

  async function load() {
    download.href = `/api/billing/${month.value}.csv`;
    fill(body);
    const answer = await get(`/api/billing/${month.value}`);
    if (!answer) return;
    const used = answer.spaces.filter((row) => row.stays);
    const total = used.reduce((sum, row) => sum + row.energy_kwh, 0);
    const rows = answer.spaces.map((row) => [row.space, row.stays, row.energy_kwh.toFixed(3)]);
    const doubted = answer.spaces.filter((row) => row.doubtful_kwh);
    fill(
      body,
      answer.note ? html("p", { class: "problem", role: "note" }, answer.note) : [],
      html(
        "p",
        {},
        html("b", {}, `${total.toFixed(1)} kWh`),
        ` at ${count(used.length, "space")}`,
        answer.complete ? "." : " so far. The month is not over.",
      ),
      doubted.length ? setAside(doubted) : [],
      table("Energy by space", ["Space", "#Stays", "#Energy, kWh"], rows),
    );
  }

  function show(view) {
    redraw(month, view.time.slice(0, 7), monthOptions);
    load();
  }

  const element = card(
    "Energy by space",
    html("div", { class: "row" }, field("Month", month), download),
    body,
  );
  element.classList.add("narrow");
  return { element, show };
}
