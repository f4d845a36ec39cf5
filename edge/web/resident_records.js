// What a resident's last stay and this month cost, their statements, and how their stays went.

import { html, redraw } from "./dom.js";
import { clock, wallMs } from "./format.js";
import { addressOf, get } from "./resident_api.js";
import { dateText, number } from "./resident_format.js";
import { language, say } from "./words.js";

// The daemon stores a charging car's energy about this often.
const FRESH_MS = 300e3;
const RETRY_MS = 20e3;

/** An amount comes as text with the decimals that it is to have. */
function money(amount, currency) {
  const digits = amount.split(".")[1]?.length ?? 0;
  const text = number(amount, { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return [text, currency].filter(Boolean).join("\u00a0");
}

function figures(kwh, amount, currency) {
  const energy = `${number(kwh)}\u00a0kWh`;
  return amount == null ? html("b", {}, energy) : [`${energy} · `, html("b", {}, money(amount, currency))];
}

const stayFigures = (stay) => figures(stay.delivered_kwh, stay.cost, stay.currency);
const monthFigures = (month) => figures(month.energy_kwh, month.total, month.currency);
const pair = (label, value) => html("div", { class: "pair" }, label, html("span", {}, value));

function totals({ stays, months }) {
  const last = stays.find((stay) => stay.departure);
  const month = months.find((one) => !one.complete);
  return [
    pair(say("costs.last_stay"), last ? stayFigures(last) : say("costs.none")),
    month && pair(say("costs.this_month"), monthFigures(month)),
    month?.fee > 0 &&
      html("p", { class: "muted" }, say("costs.fee", { fee: money(month.fee, month.currency) })),
  ];
}

function statementRow(month) {
  const href = addressOf(`statement?month=${month.month}&lang=${language}`);
  const name = dateText(Date.parse(month.month), { month: "long", year: "numeric" });
  return html("li", {}, pair(html("a", { href }, name), monthFigures(month)));
}

function stayRow(stay) {
  const day = () => dateText(wallMs(stay.departure), { weekday: "long", day: "numeric", month: "short" });
  const title = stay.departure
    ? say("stays.left", { day: day(), time: clock(stay.departure) })
    : say("stays.here");
  return html("li", {}, pair(html("b", {}, title), stayFigures(stay)), html("p", {}, stay.why.sentence));
}

function foldedList(id, title, help) {
  const list = html("ul");
  const summary = html("summary", {}, html("h2", {}, title), " ", html("span", { class: "muted" }, help));
  const element = html("details", { id, class: "card fold", hidden: true }, summary, list);

  function show(rows, draw) {
    element.hidden = !rows.length;
    redraw(list, rows, () => rows.map(draw));
  }

  return { element, show };
}

export function recordsSection() {
  let [askedFor, staleMs] = [null, 0];
  const body = html("div", { class: "stack" });
  const costs = html("section", { id: "costs", class: "card" }, html("h2", {}, say("costs.title")), body);
  const stays = foldedList("stays", say("stays.title"), say("stays.help"));
  const months = foldedList("statements", say("costs.statements"), say("costs.statements.help"));

  async function ask(occasion) {
    [askedFor, staleMs] = [occasion, Date.now() + FRESH_MS];
    const answer = await get(`records?lang=${language}`).catch(() => null);
    if (occasion !== askedFor) return;
    redraw(body, answer, () => (answer ? totals(answer) : html("p", {}, say("costs.failed"))));
    if (!answer) return (staleMs = Date.now() + RETRY_MS);
    stays.show(answer.stays, stayRow);
    months.show(answer.months, statementRow);
  }

  function update({ stay, time }) {
    const occasion = [stay?.id, stay?.due, stay?.energy_kwh, time.slice(0, 10)].join();
    if (occasion !== askedFor || Date.now() > staleMs) ask(occasion);
  }

  return { element: html("div", { class: "stack" }, costs, stays.element, months.element), update };
}
