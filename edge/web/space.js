// One space, as the operator sees and steers it.

import { makeDialog } from "./dialog.js";
import { badge, button, field, form, html, numberInput, redraw, setText } from "./dom.js";
import {
  duration,
  hasSeveralLines,
  lateByHours,
  lookOf,
  reasonOf,
  stateOf,
  tenths,
  when,
} from "./format.js";
import { order } from "./orders.js";
import { testControls } from "./point_test.js";
import { residentControls } from "./resident_changes.js";

const SOURCES = {
  default: "the site's default",
  habit: "the weekly habit",
  point: "entered at the point",
  order: "asked for",
};

const OVERDRAW =
  "The car drew more than it was offered. It stays off until you release it, or it is plugged in anew.";

function describePoint(space) {
  const lines = `${hasSeveralLines(space) ? "Lines" : "Line"} ${space.lines.join(", ")}`;
  const least = space.min_a < space.max_a ? `${space.min_a} to ` : "";
  return `${lines}; ${least}${space.max_a} A; device ${space.device}`;
}

function describeDraw(space) {
  if (!space.current_a) return null;
  const lines = space.currents_a.map((amps, at) => amps && `${tenths(amps)} A on line ${at + 1}`);
  return `${tenths(space.power_kw)} kW: ${lines.filter(Boolean).join(", ")}`;
}

function describeChoice(space) {
  if (space.always_now) return space.charge_now ? "Now, always" : "Cheap this time, otherwise now";
  return space.charge_now ? "Now, this time" : "Cheap";
}

function facts(space, { time: now, prices, alarms }) {
  const { stay, habit } = space;
  const late = lateByHours(space) ? `, ${duration(lateByHours(space))} late` : "";
  const own = alarms.filter((alarm) => alarm.spaces.includes(space.space));
  const days = Object.entries(habit?.leave ?? {}).map((pair) => pair.join(" "));
  return [
    ["Why", space.stopped_for === "overdraw" ? OVERDRAW : reasonOf(space)],
    ...own.map((alarm) => ["Alarm", alarm.problem]),
    ["Point", describePoint(space)],
    ["Circuit", space.circuit],
    ["Offer", space.offer_a ? `${space.offer_a} A` : stay && "None"],
    ["Draws", describeDraw(space)],
    ["Car's limit", space.car_limit_a && `${tenths(space.car_limit_a)} A, as seen so far`],
    ["Arrived", stay && when(stay.arrival, now)],
    ["Energy", stay && `${tenths(stay.delivered_kwh)} of ${tenths(stay.energy_kwh)} kWh`],
    ["Due", stay && `${when(stay.due, now)} (${SOURCES[space.has_announced_due ? stay.source : "default"]})`],
    [
      "Starts by",
      space.state === "waiting" && space.promised_start && when(space.promised_start, now),
    ],
    ["Ready by", space.promised_finish && when(space.promised_finish, now) + late],
    ["Choice", prices && describeChoice(space)],
    ["Habit", habit && `${habit.energy_kwh} kWh; ${days.join(", ")}`],
  ].filter(([, value]) => value);
}

export function spaceDialog() {
  let view, name;
  const space = () => view.spaces.find((one) => one.space === name);
  const send = (action, fields) => order({ action, space: name, ...fields });

  const state = html("p");
  const list = html("dl", { class: "facts" });
  const energy = numberInput();
  const due = html("input", { type: "datetime-local", required: true });
  // A due time that has passed would be refused, so it is sent only if it was edited.
  const changes = () => ({
    energy_kwh: energy.value,
    due: due.value === due.defaultValue ? null : due.value,
  });
  const request = form(
    { class: "row" },
    async () => (await send("request", changes())) && (due.defaultValue = due.value),
    field("Energy, kWh", energy),
    field("Due", due),
    html("button", { class: "primary" }, "Set"),
  );
  const priority = button("", () => send("priority", { on: !space().stay.priority }));
  const stop = button("", () => send(space().state === "stopped" ? "release" : "stop"));
  const weld = button("Clear the weld", () => send("clear_weld"));
  const off = button("Its charger is switched off", () => send("switched_off"));
  const resident = residentControls();
  const resetPin = button("Reset PIN…", () => {
    const question = `Remove the PIN of ${name}? Whoever has its code can then open its page.`;
    if (confirm(question)) send("clear_pin");
  });
  const test = testControls();
  const dialog = makeDialog(
    state,
    list,
    request,
    html("div", { class: "row" }, priority, stop, weld, off, resetPin),
    test.element,
    resident.element,
  );

  function open(picked) {
    name = picked;
    resident.reset();
    request.hidden = true;
    draw();
    dialog.open(`Space ${name}`);
  }

  function draw() {
    const shown = space();
    if (!shown) return dialog.element.close();
    const { stay } = shown;
    if (stay && request.hidden) {
      energy.value = stay.energy_kwh;
      due.value = due.defaultValue = stay.due.slice(0, 16);
    }
    redraw(state, [stateOf(shown), stay?.priority], () => [
      badge(lookOf(shown), stateOf(shown)),
      stay?.priority && [" ", badge("good", "Goes first")],
    ]);
    redraw(list, facts(shown, view), (all) =>
      all.map(([label, value]) => [html("dt", {}, label), html("dd", {}, value)]),
    );
    request.hidden = priority.hidden = !stay;
    weld.hidden = shown.state !== "welded";
    const device = view.devices.find((one) => one.device === shown.device);
    off.hidden = !device.is_charger || device.online;
    test.update(view, name);
    resident.update(shown);
    setText(priority, stay?.priority ? "End priority" : "Give priority");
    setText(stop, shown.state === "stopped" ? "Release" : "Stop");
  }

  function update(latest) {
    view = latest;
    if (dialog.element.open) draw();
  }

  return { element: dialog.element, open, update };
}
