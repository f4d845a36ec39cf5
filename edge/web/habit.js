// The form for a resident's weekly habit.

import { byId, html, setText } from "./dom.js";
import { clock, tenths } from "./format.js";
import { notify } from "./notice.js";

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const keyOf = (day) => day.slice(0, 3).toLowerCase();

function summary(habit) {
  if (!habit) return "Set it once, and just plug in.";
  const runs = [];
  DAYS.forEach((day, at) => {
    const time = habit.leave[keyOf(day)];
    if (time && at && habit.leave[keyOf(DAYS[at - 1])] === time)
      runs.at(-1).last = `–${day.slice(0, 3)}`;
    else if (time) runs.push({ first: day.slice(0, 3), last: "", time });
  });
  return `${tenths(habit.energy_kwh)} kWh by ${runs.map((run) => `${run.first}${run.last} ${run.time}`).join(", ")}`;
}

function dayRow(day) {
  const time = html("input", { type: "time", required: true, "aria-label": `Leaving on ${day}` });
  const ticked = html("input", {
    type: "checkbox",
    onchange: () => (time.disabled = !ticked.checked),
  });
  const element = html("div", {}, html("label", {}, ticked, day), time);
  return { key: keyOf(day), ticked, time, element };
}

export function habitForm(send) {
  const rows = DAYS.map(dayRow);
  const [details, energy, everyDay] = ["habit", "habit-energy", "habit-time"].map(byId);
  byId("habit-days").append(...rows.map((row) => row.element));

  everyDay.addEventListener("input", () => {
    for (const row of rows) row.time.value = everyDay.value || row.time.value;
  });

  async function sendAndClose(order, confirmation) {
    if (!(await send(order, confirmation))) return;
    details.open = false;
    details.querySelector("summary").focus();
  }

  byId("habit-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const days = rows.filter((row) => row.ticked.checked).map((row) => [row.key, row.time.value]);
    if (!days.length) return notify("Tick at least one day.", { isFailure: true });
    const order = {
      action: "habit",
      energy_kwh: energy.value,
      leave: Object.fromEntries(days),
    };
    sendAndClose(order, "It applies from the next time that you plug in.");
  });
  byId("forget-habit").addEventListener("click", () =>
    sendAndClose({ action: "clear_habit" }, "The habit is forgotten."),
  );

  function update({ habit, stay }) {
    setText(byId("habit-summary"), summary(habit));
    byId("forget-habit").hidden = !habit;
    if (details.open) return;
    // A first habit starts from what was just asked for, on working days.
    const asked = stay?.source === "order" ? clock(stay.due) : "07:00";
    const usual = (everyDay.value = habit ? Object.values(habit.leave)[0] : asked);
    energy.value = habit?.energy_kwh ?? stay?.energy_kwh ?? 15;
    rows.forEach((row, at) => {
      row.ticked.checked = habit ? row.key in habit.leave : at < 5;
      row.time.disabled = !row.ticked.checked;
      row.time.value = habit?.leave[row.key] ?? usual;
    });
  }

  return { update };
}
