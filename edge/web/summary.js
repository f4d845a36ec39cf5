// The park in a few figures, and the operator's lower limit.

import { makeDialog } from "./dialog.js";
import { button, field, form, html, numberInput, redraw, setText } from "./dom.js";
import { HOUR_MS, isCutOff, lateByHours, priceOf, tenths, wallMs, wallText, when } from "./format.js";
import { order } from "./orders.js";

function priceFigure({ prices, time }) {
  if (prices.price == null) return ["Price", "–", "not known now"];
  const until = prices.known_until ? `, known until ${when(prices.known_until, time)}` : "";
  return ["Price", priceOf(prices), `${prices.currency ?? ""} a kWh${until}`.trim()];
}

function figures(view) {
  const cars = (number) => (number === 1 ? "car" : "cars");
  // Elsewhere, how many fit depends on which cars they are.
  const hasSlots = view.has_equal_points && !view.circuits.length;
  const slots = view.lines.reduce((total, line) => total + line.limit_cars, 0);
  const late = view.spaces.filter(lateByHours).length;
  const planned = view.spaces.filter((space) => space.promised_finish).length;
  const cutOff = view.spaces.filter(isCutOff).length;
  const mostGapA = view.max_imbalance_a;
  const allowed = mostGapA == null ? "A" : `of ${mostGapA} A`;
  const isUnbalanced = view.imbalance_a > (mostGapA ?? Infinity);
  return [
    ["Charging", view.charging, hasSlots ? `of ${slots} that fit` : cars(view.charging)],
    ["Waiting", view.waiting, cars(view.waiting)],
    ...(cutOff ? [["Cut off", cutOff, cars(cutOff), true]] : []),
    ["Late", late, `of ${planned} planned`, late > 0],
    ["Power", view.power_kw < 100 ? tenths(view.power_kw) : Math.round(view.power_kw), "kW"],
    ["Imbalance", Math.round(view.imbalance_a), allowed, isUnbalanced],
    ...(view.prices ? [priceFigure(view)] : []),
  ];
}

function figure([label, value, unit, isBad]) {
  const amount = html("dd", {}, html("b", { class: isBad && "problem" }, value), ` ${unit}`);
  return html("div", {}, html("dt", {}, label), amount);
}

function limitDialog() {
  const amps = numberInput({ autofocus: true });
  const until = html("input", { type: "datetime-local", required: true });
  const advice = html("p", { class: "muted" });

  async function lower() {
    const fields = { action: "limit", limit_a: amps.value, until: until.value };
    if (await order(fields)) dialog.element.close();
  }

  const fields = [field("Amps on each line", amps), field("Until", until)];
  const submit = html("button", { class: "primary" }, "Lower");
  const dialog = makeDialog(advice, form({ class: "row" }, lower, fields, submit));

  function open(view) {
    amps.value = view.lowered_limit?.limit_a ?? view.line_limit_a / 2;
    until.value =
      view.lowered_limit?.until.slice(0, 16) ?? wallText(wallMs(view.time) + 2 * HOUR_MS);
    const effect = view.has_equal_points ? "pause" : "slow down or pause";
    setText(
      advice,
      `The site allows ${view.line_limit_a} A. Cars above the new limit ${effect} at once.`,
    );
    dialog.open("Lower the limit");
  }

  return { element: dialog.element, open };
}

export function summaryPanel() {
  let view;
  const dialog = limitDialog();
  const list = html("dl", { class: "figures" });
  const lowered = html("span", { class: "badge waiting" });
  const restore = button("Restore", () => order({ action: "clear_limit" }));
  const limit = html(
    "div",
    { class: "row" },
    lowered,
    restore,
    button("Lower the limit…", () => dialog.open(view)),
  );

  function update(latest) {
    view = latest;
    const cap = view.lowered_limit;
    redraw(list, figures(view), (all) => all.map(figure));
    lowered.hidden = restore.hidden = !cap;
    if (cap) setText(lowered, `Lowered to ${cap.limit_a} A until ${when(cap.until, view.time)}`);
  }

  return { element: html("section", { class: "summary" }, list, limit, dialog.element), update };
}
