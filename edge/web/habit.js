// The form for a resident's weekly habit.

import { field, html } from "./dom.js";
import { energyField, unitOf } from "./energy_units.js";
import { fold } from "./fold.js";
import { clock } from "./format.js";
import { notify } from "./notice.js";
import { send } from "./resident_api.js";
import { WEEKDAYS, weekday } from "./resident_format.js";
import { say } from "./words.js";

/** What a form starts from, before the resident has said anything. */
export const FIRST_KWH = 15;
export const FIRST_TIME = "07:00";

export function habitText({ energy_kwh: kwh, leave }, view) {
  const runs = [];
  WEEKDAYS.forEach((key, at) => {
    const [time, name] = [leave[key], weekday(key, "short")];
    if (time && leave[WEEKDAYS[at - 1]] === time) runs.at(-1).last = `–${name}`;
    else if (time) runs.push({ first: name, last: "", time });
  });
  const times = runs.map((run) => `${run.first}${run.last} ${run.time}`).join(", ");
  return say("habit.summary", { energy: unitOf(view).text(kwh), times });
}

export const setHabit = (habit) => send({ action: "habit", ...habit }, say("habit.set"));

function dayRow(key) {
  const day = weekday(key);
  const time = html("input", { type: "time", "aria-label": say("habit.leaving_on", { day }) });
  const ticked = html("input", {
    type: "checkbox",
    onchange: () => (time.disabled = !ticked.checked),
  });
  const element = html("div", {}, html("label", { class: "tick" }, ticked, day), time);
  return { key, ticked, time, element };
}

export function habitSection() {
  const [rows, energy] = [WEEKDAYS.map(dayRow), energyField()];
  const everyDay = html("input", { type: "time", oninput: copyTime });
  const days = html(
    "div",
    { id: "habit-days", role: "group", "aria-label": say("habit.days") },
    rows.map((row) => row.element),
  );
  const { element, show } = fold({
    id: "habit",
    title: say("habit.title"),
    help: say("habit.help"),
    fields: [
      html("div", { class: "row" }, energy.element, field(say("habit.time"), everyDay)),
      days,
    ],
    save: [say("habit.save"), save],
    clear: [say("habit.clear"), () => send({ action: "clear_habit" }, say("habit.cleared"))],
  });

  function copyTime() {
    for (const row of rows) row.time.value = everyDay.value || row.time.value;
  }

  function save() {
    const times = rows.filter((row) => row.ticked.checked).map((row) => [row.key, row.time.value]);
    if (!times.length) return notify(say("habit.no_day"), { isFailure: true });
    return setHabit({ energy_kwh: energy.toSend(), leave: Object.fromEntries(times) });
  }

  function update(view) {
    const { habit, stay } = view;
    show(habit ? habitText(habit, view) : say("habit.none"), Boolean(habit));
    energy.update(view, habit?.energy_kwh ?? stay?.energy_kwh ?? FIRST_KWH, !element.open);
    if (element.open) return;
    // A first habit starts from what was just asked for, on working days.
    const asked = stay?.source === "order" && view.has_announced_due ? clock(stay.due) : FIRST_TIME;
    const usual = (everyDay.value = habit ? Object.values(habit.leave)[0] : asked);
    rows.forEach((row, at) => {
      row.ticked.checked = habit ? row.key in habit.leave : at < 5;
      row.time.disabled = !row.ticked.checked;
      row.time.value = habit?.leave[row.key] ?? usual;
    });
  }

  return { element, update };
}
