// A resident's page: when the car is ready, why it waits, and two taps to say what it needs.

import { call, watch } from "./api.js";
import { choices } from "./choices.js";
import { badge, byId, redraw, setText } from "./dom.js";
import {
  HOUR_MS,
  REASONS,
  STATES,
  clock,
  count,
  day,
  duration,
  kwh,
  lateByHours,
  lookOf,
  wallMs,
  wallText,
  when,
} from "./format.js";
import { habitForm } from "./habit.js";
import { attempt, notify } from "./notice.js";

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
    "It took no power when its turn came. Unlock it or plug it in again, and check its own timer.",
  ],
  offline: [
    "Out of touch",
    "The controller cannot reach this charging point. The operator can see that.",
  ],
  welded: ["Out of order", "This charging point needs repair. The operator can see that."],
  waiting: ["Waiting", "There is no time for your car yet."],
  starting: ["Starting", ""],
  charging: ["Charging", ""],
};

async function send(order, confirmation) {
  const answer = await attempt(call("POST", `${API}/orders`, order));
  if (answer) notify(confirmation);
  return answer !== null;
}

const energies = choices(byId("energies"), byId("other-energy"), (value) =>
  send({ action: "request", energy_kwh: Number(value) }, `Saved: ${value} kWh.`),
);
const dues = choices(byId("dues"), byId("other-due"), (due) =>
  send({ action: "request", due }, `Saved: you leave at ${clock(due)}.`),
);
const habit = habitForm(send);

function energyOptions(view) {
  const option = (energy) => [
    String(energy),
    `${kwh(energy)} kWh`,
    duration(energy / view.point_kw),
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

function explanation(view) {
  if (view.state !== "waiting")
    return view.state === "charging" ? `Charging at ${kwh(view.point_kw)} kW.` : "";
  const queue = view.cars_ahead ? `, after ${count(view.cars_ahead, "other car")}` : "";
  const start = view.promised_start
    ? `Starts at ${when(view.promised_start, view.time)}${queue}. `
    : "";
  return start + (REASONS[view.waiting_for] ?? "");
}

function showStatus(view) {
  const { stay, promised_finish: finish } = view;
  const [headline, why] = finish ? [`Ready by ${clock(finish)}`, ""] : WITHOUT_PROMISE[view.state];
  const lateHours = lateByHours(view);
  redraw(byId("state"), view.state, (state) => badge(lookOf(state), STATES[state]));
  setText(byId("headline"), headline);
  setText(byId("headline-day"), finish ? day(finish, view.time) : "");
  setText(byId("why"), `${why} ${explanation(view)}`.trim());
  setText(
    byId("late"),
    lateHours
      ? `That is ${duration(lateHours)} after you leave at ${when(stay.due, view.time)}.`
      : "",
  );
  byId("charge").hidden = !stay;
  if (!stay) return;
  byId("progress").value = stay.delivered_kwh / stay.energy_kwh;
  setText(byId("delivered"), `${stay.delivered_kwh.toFixed(1)} of ${kwh(stay.energy_kwh)} kWh`);
}

function onEvent(view) {
  byId("app").hidden = false;
  byId("lost").hidden = true;
  document.title = `${view.space} · ${view.site}`;
  setText(byId("space"), `Space ${view.space}`);
  setText(byId("site"), view.site);
  showStatus(view);
  habit.update(view);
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
