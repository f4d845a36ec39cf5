// One space, as the operator sees and steers it.

import { makeDialog } from "./dialog.js";
import { badge, button, field, form, html, redraw, setText } from "./dom.js";
import { REASONS, STATES, duration, kwh, lateByHours, lookOf, when } from "./format.js";
import { order } from "./orders.js";

const SOURCES = {
  default: "the site's default",
  habit: "the weekly habit",
  point: "entered at the point",
  order: "asked for",
};

function facts(space, now) {
  const { stay, habit } = space;
  const late = lateByHours(space) ? `, ${duration(lateByHours(space))} late` : "";
  const days = Object.entries(habit?.leave ?? {}).map((pair) => pair.join(" "));
  return [
    ["Why", REASONS[space.waiting_for]],
    [
      "Point",
      `Line ${space.line}, device ${space.device}${space.current_a ? `, ${space.current_a} A` : ""}`,
    ],
    ["Arrived", stay && when(stay.arrival, now)],
    ["Energy", stay && `${kwh(stay.delivered_kwh)} of ${kwh(stay.energy_kwh)} kWh`],
    ["Due", stay && `${when(stay.due, now)} (${SOURCES[stay.source]})`],
    [
      "Starts by",
      space.state === "waiting" && space.promised_start && when(space.promised_start, now),
    ],
    ["Ready by", space.promised_finish && when(space.promised_finish, now) + late],
    ["Habit", habit && `${habit.energy_kwh} kWh; ${days.join(", ")}`],
  ].filter(([, value]) => value);
}

export function spaceDialog() {
  let view, name;
  const space = () => view.spaces.find((one) => one.space === name);
  const send = (action, fields) => order({ action, space: name, ...fields });

  const state = html("p");
  const list = html("dl", { class: "facts" });
  const energy = html("input", { type: "number", min: 0.1, max: 500, step: "any", required: true });
  const due = html("input", { type: "datetime-local", required: true });
  // A due time that has passed would be refused, so it is sent only if it was edited.
  const changes = () => ({
    energy_kwh: energy.valueAsNumber,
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
  const dialog = makeDialog(
    state,
    list,
    request,
    html("div", { class: "row" }, priority, stop, weld),
  );

  function open(picked) {
    name = picked;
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
    redraw(state, [shown.state, stay?.priority], () => [
      badge(lookOf(shown.state), STATES[shown.state]),
      stay?.priority && [" ", badge("good", "Goes first")],
    ]);
    redraw(list, facts(shown, view.time), (all) =>
      all.map(([label, value]) => [html("dt", {}, label), html("dd", {}, value)]),
    );
    request.hidden = priority.hidden = !stay;
    weld.hidden = shown.state !== "welded";
    setText(priority, stay?.priority ? "End priority" : "Give priority");
    setText(stop, shown.state === "stopped" ? "Release" : "Stop");
  }

  function update(latest) {
    view = latest;
    if (dialog.element.open) draw();
  }

  return { element: dialog.element, open, update };
}
