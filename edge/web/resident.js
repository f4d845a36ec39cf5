// A resident's page: when the car is ready, why it waits, and two taps to say what it needs.

import { call, watch } from "./api.js";
import { choices } from "./choices.js";
import { badge, byId, html, redraw, setText } from "./dom.js";
import {
  HOUR_MS,
  STATES,
  clock,
  count,
  day,
  duration,
  lateByHours,
  lookOf,
  reasonOf,
  tenths,
  wallMs,
  wallText,
  when,
} from "./format.js";
import { habitForm } from "./habit.js";
import { attempt, notify } from "./notice.js";
import { priceChoice } from "./price_choice.js";

const API = `/api${location.pathname}`;
const ENERGIES_KWH = [5, 10, 15, 20, 30, 40, 60];
const MORNINGS = ["06:00", "07:00", "08:00", "09:00"];
const SOON_HOURS = [2, 4, 6];
// The headline and its explanation, for a car that has no promise.
const WITHOUT_PROMISE = {
  empty: ["No car plugged in", "Plug in, and this page shows when it will be ready."],
  full: ["Charged", "Your car has stopped taking energy."],
  stopped: ["Switched off", "The operator has stopped this space."],
  asleep: [
    "Your car is not charging",
    "It takes no power, and is offered some whenever there is room. If it is not full or waiting for its own timer, unlock the car or plug it in again.",
  ],
  offline: [
    "Out of touch",
    "The controller cannot reach this charging point. The operator can see that.",
  ],
  welded: ["Out of order", "This charging point needs repair. The operator can see that."],
  waiting: ["In the queue", "Your car has no turn in the plan yet."],
  starting: ["Starting", ""],
  charging: ["Charging", ""],
};
const OVERDRAW = [
  "Switched off",
  "Your car took more current than this point allowed it.",
  "Plug it in again to try once more. If it happens again, have the car checked and tell the operator.",
];

async function send(order, confirmation) {
  const answer = await attempt(call("POST", `${API}/orders`, order));
  if (answer) notify(confirmation);
  return answer !== null;
}

const energies = choices(byId("energies"), byId("other-energy"), (value) => {
  const energy = /h\s*$/i.test(value) ? value : `${value} kWh`;
  return send({ action: "request", energy_kwh: value }, `Your car is down for ${energy}.`);
});
const dues = choices(byId("dues"), byId("other-due"), (due) =>
  send({ action: "request", due }, `You leave at ${clock(due)}.`),
);
const habit = habitForm(send);
const price = priceChoice(send);

function energyOptions(view) {
  const option = (energy) => [
    String(energy),
    `${tenths(energy)} kWh`,
    duration(energy / view.car_max_kw),
  ];
  return [ENERGIES_KWH.map(option), option(view.stay.energy_kwh)];
}

/** A few hours from now and the coming morning, on the hour, in order. */
function dueOptions(view) {
  const nowMs = wallMs(view.time);
  const times = new Set(
    MORNINGS.map((at) => wallMs(`${view.time.slice(0, 11)}${at}`)).map((ms) =>
      ms > nowMs ? ms : ms + 24 * HOUR_MS,
    ),
  );
  for (const hours of SOON_HOURS) {
    let ms = (Math.round(nowMs / HOUR_MS) + hours) * HOUR_MS;
    while (times.has(ms)) ms += HOUR_MS;
    times.add(ms);
  }
  const option = (time) => [time.slice(0, 16), clock(time), day(time, view.time)];
  return [[...times].map(wallText).sort().map(option), option(view.stay.due)];
}

function powerWording(view) {
  const most = `${tenths(view.point_kw)} kW`;
  if (!view.power_kw) return `This point gives up to ${most}.`;
  const takes = `Your car takes ${tenths(view.power_kw)} kW`;
  // Readings jitter by a few per cent.
  if (view.power_kw > 0.9 * view.point_kw) return `${takes}, all that this point gives.`;
  const isHeldBack = view.offer_a < view.max_a && view.current_a > 0.9 * view.offer_a;
  const shared = isHeldBack && !view.car_limit_a ? " The power is shared just now." : "";
  return `${takes}; this point gives up to ${most}.${shared}`;
}

/** The headline, and two lines under it. */
function wording(view) {
  const { promised_start: start, promised_finish: finish } = view;
  if (view.stopped_for === "overdraw") return OVERDRAW;
  const hasPower = ["empty", "starting", "charging"].includes(view.state);
  const detail = hasPower ? powerWording(view) : (reasonOf(view) ?? "");
  if (!finish) return [...WITHOUT_PROMISE[view.state], detail];
  const headline = `Ready by ${clock(finish)}`;
  if (view.state !== "waiting") {
    return [headline, `Its turn began at ${when(start, view.time)}.`, detail];
  }
  const queue = view.cars_ahead ? `, after ${count(view.cars_ahead, "other car")}` : "";
  return [headline, `Starts by ${clock(start)}${queue}.`, detail];
}

function verdict(view) {
  if (!view.promised_finish) return null;
  const [lateHours, due] = [lateByHours(view), clock(view.stay.due)];
  return lateHours
    ? ["fault", `${duration(lateHours)} late for ${due}`]
    : ["good", `In time for ${due}`];
}

function showStatus(view) {
  const { stay, promised_finish: finish } = view;
  const [headline, first, second] = wording(view);
  const badges = [[lookOf(view), STATES[view.state]], verdict(view)].filter(Boolean);
  redraw(byId("state"), badges, () => badges.map((one) => [badge(...one), " "]));
  setText(byId("headline"), headline);
  setText(byId("headline-day"), finish ? day(finish, view.time) : "");
  redraw(byId("why"), [first, second], (lines) => lines.map((line) => html("p", {}, line)));
  byId("charge").hidden = !stay;
  if (!stay) return;
  byId("progress").value = stay.delivered_kwh / stay.energy_kwh;
  setText(byId("delivered"), `${stay.delivered_kwh.toFixed(1)} of ${tenths(stay.energy_kwh)} kWh`);
}

function onEvent(view) {
  byId("app").hidden = false;
  byId("lost").hidden = true;
  document.title = `${view.space} · ${view.site}`;
  setText(byId("space"), `Space ${view.space}`);
  setText(byId("site"), view.site);
  showStatus(view);
  habit.update(view);
  price.update(view);
  byId("request").hidden = !view.stay;
  if (!view.stay) return;
  byId("assumed").hidden = view.stay.source !== "default";
  energies.update(...energyOptions(view));
  dues.update(...dueOptions(view));
}

function onDenied() {
  byId("app").hidden = byId("lost").hidden = true;
  byId("revoked").hidden = false;
}

watch(`${API}/events`, { onEvent, onLost: () => (byId("lost").hidden = false), onDenied });
