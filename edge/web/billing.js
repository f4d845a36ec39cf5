// The bill for a month or any dates, with its files and statements.

import { card, field, fill, html, redraw, table } from "./dom.js";
import { count, date } from "./format.js";
import { latestOnly } from "./records.js";

const MONTHS_OFFERED = 36;
const LANGUAGES = { en: "English", es: "Español", de: "Deutsch", nb: "Norsk" };
const AMOUNTS = { total: "#Total", energy_cost: "#Energy", surcharge: "#Surcharge", fee: "#Fee" };

const note = (...text) => html("p", { class: "problem", role: "note" }, text);
const shortDay = (day) => date(`${day}T00:00`, { day: "numeric", month: "short", year: "numeric" });

function periodOptions(now) {
  const [year, number] = now.split("-").map(Number);
  const months = Array.from({ length: MONTHS_OFFERED }, (_, back) => {
    const first = new Date(Date.UTC(year, number - 1 - back)).toISOString();
    const name = date(first, { month: "long", year: "numeric" });
    return html("option", { value: first.slice(0, 7) }, name);
  });
  return [months, html("option", { value: "" }, "Other dates")];
}

function setAside(rows) {
  const amounts = rows.map((row) => `${row.doubtful_kwh.toFixed(1)} kWh at ${row.space}`);
  return note(
    `Set aside and not billed: ${amounts.join(", ")}. `,
    "The measured current does not account for it.",
  );
}

function summary(bill) {
  const used = new Set(bill.residents.filter((row) => row.stays).map((row) => row.space));
  const total = [bill.total, bill.currency].filter(Boolean).join(" ");
  return html(
    "p",
    {},
    bill.total && [html("b", {}, total), " for "],
    html("b", {}, `${bill.energy_kwh.toFixed(1)} kWh`),
    ` at ${count(used.size, "space")}`,
    bill.complete ? "." : " so far. These days are not over.",
    bill.closed && " This is closed, and does not change.",
    !bill.total && " For amounts of money, add [billing] to the site file.",
  );
}

function residentsTable(bill, statementOf) {
  const amounts = bill.total ? Object.keys(AMOUNTS) : [];
  const headings = ["Space", "#kWh", ...amounts.map((key) => AMOUNTS[key]), "#Stays", "Resident"];
  const residents = new Map();
  for (const { space } of bill.residents) residents.set(space, (residents.get(space) ?? 0) + 1);
  const rows = bill.residents.map((row) => {
    const days = residents.get(row.space) > 1 && `${shortDay(row.from)} to ${shortDay(row.to)}`;
    const who = [row.name, days].filter(Boolean).join(", ");
    const label = `Statement of ${row.space} ${who}`.trim();
    return [
      html("a", { href: statementOf(row), target: "_blank", "aria-label": label }, row.space),
      row.energy_kwh.toFixed(3),
      ...amounts.map((key) => row[key]),
      row.stays,
      who,
    ];
  });
  return table("Energy by space", headings, rows);
}

export function billingPanel() {
  const get = latestOnly();
  const month = html("select", { onchange: load });
  const [from, to] = [0, 1].map(() => html("input", { type: "date", onchange: load }));
  const dates = [field("From", from), field("To", to)];
  const languages = Object.entries(LANGUAGES).map(([lang, name]) =>
    html("option", { value: lang, lang }, name),
  );
  const language = html("select", { onchange: load }, languages);
  const billFile = html("a", { class: "button primary", download: true }, "Download the bill");
  const statements = html("a", { class: "button", target: "_blank" }, "Print statements");
  const energyFile = html("a", { class: "button", download: true }, "Download CSV of energy");
  const files = html("div", { class: "row" }, billFile, statements, energyFile);
  const body = html("div", { class: "stack" });

  async function load() {
    for (const one of dates) one.hidden = Boolean(month.value);
    energyFile.hidden = !month.value;
    files.hidden = !(month.value || (from.value && to.value));
    fill(body);
    if (files.hidden) return;
    const period = month.value ? `month=${month.value}` : `from=${from.value}&to=${to.value}`;
    billFile.href = `/api/bill.csv?${period}`;
    statements.href = `/statements?${period}&lang=${language.value}`;
    energyFile.href = `/api/billing/${month.value}.csv`;
    const bill = await get(`/api/bill?${period}`);
    if (!bill) return;
    const doubted = bill.residents.filter((row) => row.doubtful_kwh);
    fill(
      body,
      bill.notes.map((text) => note(text)),
      bill.residents.length
        ? [
            summary(bill),
            doubted.length > 0 && setAside(doubted),
            residentsTable(bill, (row) => `${statements.href}&resident=${row.resident}`),
          ]
        : html("p", { class: "muted" }, "Nothing is on record for these days."),
    );
  }

  function show(view) {
    redraw(month, view.time.slice(0, 7), periodOptions);
    from.value ||= `${view.time.slice(0, 4)}-01-01`;
    to.value ||= view.time.slice(0, 10);
    load();
  }

  const choices = [field("Month", month), dates, field("Language of statements", language)];
  return { element: card("Bills", html("div", { class: "row" }, choices), files, body), show };
}
