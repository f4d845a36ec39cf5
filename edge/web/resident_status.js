// When the car is ready, why it waits, and whether that is in time.

import { badge, html, redraw, setText } from "./dom.js";
import { UNITS, unitOf } from "./energy_units.js";
import { clock, hasSeveralLines, lookOf } from "./format.js";
import { day, number, when } from "./resident_format.js";
import { hasWords, say } from "./words.js";

const QUEUED = ["waiting", "starting", "charging"];

const hasItsRequest = ({ stay }) => stay.delivered_kwh >= stay.energy_kwh;

const isOverdue = (view) => Date.parse(view.stay.due) <= Date.parse(view.time);

/** Its state, unless something matters more. A promise means something only if it is `promised`. */
function situationOf(view) {
  if (view.stopped_for === "overdraw") return "overdraw";
  if (!QUEUED.includes(view.state)) return view.state;
  // Such a car is queued again from time to time, and will most likely take nothing then either.
  if (view.takes_no_power) return "asleep";
  if (hasItsRequest(view)) return view.stay.source === "default" ? view.state : "served";
  return view.promised_finish ? "promised" : view.state;
}

/**
 * For a request that does not fit: the total that does, or 0 if no more can be had in time.
 * Null if it fits, and for a leaving time that nobody has asked for.
 */
export function fittingKwh(view) {
  if (situationOf(view) !== "promised" || !view.has_announced_due) return null;
  if (view.in_time !== false) return null;
  const fitsKwh = unitOf(view).roundDownKwh(view.fits_kwh);
  return fitsKwh >= view.stay.delivered_kwh + 0.1 && !isOverdue(view) ? fitsKwh : 0;
}

function powerText(view) {
  const most = number(view.point_kw);
  if (!view.power_kw) return say("power.point", { most });
  const takes = number(view.power_kw);
  // Readings jitter by a few per cent.
  if (view.power_kw > 0.9 * view.point_kw) return say("power.all", { takes });
  const isHeldBack = view.offer_a < view.max_a && view.current_a > 0.9 * view.offer_a;
  return say(isHeldBack && !view.car_limit_a ? "power.shared" : "power.part", { takes, most });
}

function detailText(view) {
  if (["empty", "starting", "charging"].includes(view.state)) return powerText(view);
  const isSupplyFull = view.waiting_for === "line_full" && hasSeveralLines(view);
  const key = `reason.${isSupplyFull ? "supply_full" : view.waiting_for}`;
  return hasWords(key) ? say(key) : "";
}

/** The headline, its day, and the lines under it. */
function wording(view, situation) {
  if (situation !== "promised") {
    const isTrouble = situation === "asleep" || situation === "overdraw";
    const lines = [say(`status.${situation}.help`), isTrouble ? "" : detailText(view)];
    return [say(`status.${situation}`), "", lines];
  }
  const { promised_finish: finish, cars_ahead: ahead } = view;
  const start = when(view.promised_start, view.time);
  const turn = say(view.state === "waiting" ? "status.starts" : "status.began", { start });
  const queue = ahead === null ? "" : say("status.cars_ahead", { cars: number(ahead) });
  const headline = say("status.ready", { time: clock(finish) });
  return [headline, day(finish, view.time), [turn, queue, detailText(view)]];
}

function verdict(view, situation) {
  if (situation !== "promised" || !view.has_announced_due) return null;
  const [due, fitsKwh] = [when(view.stay.due, view.time), fittingKwh(view)];
  if (fitsKwh === null) return view.in_time ? ["good", say("verdict.in_time", { due })] : null;
  if (!fitsKwh) return ["fault", say("verdict.late", { due })];
  return ["fault", say("verdict.only", { energy: unitOf(view).text(fitsKwh), due })];
}

function deliveredText(view) {
  const [{ stay }, unit] = [view, unitOf(view)];
  const [had, asked] = [stay.delivered_kwh, stay.energy_kwh].map(unit.text);
  const text = say(stay.source === "default" ? "charge.had" : "charge.had_and_asked", {
    had,
    asked,
  });
  return unit.name === "kwh" ? text : `${text} (${UNITS.kwh.text(stay.delivered_kwh)})`;
}

export function statusSection() {
  const [state, why] = [
    html("p", { id: "state", "aria-live": "polite" }),
    html("div", { id: "why" }),
  ];
  const [headline, itsDay] = [html("span", { id: "headline" }), html("small")];
  const slip = html("p", { id: "slip", role: "alert" });
  const progress = html("progress", { "aria-labelledby": "delivered" });
  const delivered = html("p", { id: "delivered", class: "muted" });
  const charge = html("div", {}, progress, delivered);
  const title = html("h2", { "aria-live": "polite", "aria-atomic": "true" }, headline, " ", itsDay);

  function update(view) {
    const [{ stay }, situation] = [view, situationOf(view)];
    const shown = situation === "asleep" ? { ...view, state: "asleep" } : view;
    const badges = [[lookOf(shown), say(`state.${shown.state}`)], verdict(view, situation)];
    redraw(state, badges.filter(Boolean), (all) => all.map((one) => [badge(...one), " "]));
    const [first, second, lines] = wording(view, situation);
    setText(headline, first);
    setText(itsDay, second);
    redraw(why, lines.filter(Boolean), (all) => all.map((line) => html("p", {}, line)));
    // It has no figure that moves, so that a screen reader says it once.
    const hasSlipped = view.has_slipped && fittingKwh(view) !== null;
    setText(slip, hasSlipped ? say("status.slipped", { due: when(stay.due, view.time) }) : "");
    charge.hidden = !stay;
    if (!stay) return;
    progress.value = stay.delivered_kwh / stay.energy_kwh;
    setText(delivered, deliveredText(view));
  }

  const top = html("div", {}, slip, state);
  return {
    element: html("section", { id: "status", class: "card" }, top, title, why, charge),
    update,
  };
}
