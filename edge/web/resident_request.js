// Two taps to say what the car needs, and one to ask for what fits instead.

import { choices } from "./choices.js";
import { button, field, html, setText } from "./dom.js";
import { energyField, unitOf } from "./energy_units.js";
import { HOUR_MS, clock, wallMs, wallText } from "./format.js";
import { send } from "./resident_api.js";
import { day, duration, when } from "./resident_format.js";
import { fittingKwh } from "./resident_status.js";
import { say } from "./words.js";

const MORNINGS = ["06:00", "07:00", "08:00", "09:00"];
const SOON_HOURS = [2, 4, 6];

/** The next time that the site's clock shows `at`, as `wallMs` counts. */
export function nextMs(at, now) {
  const ms = wallMs(`${now.slice(0, 11)}${at}`);
  return ms > wallMs(now) ? ms : ms + 24 * HOUR_MS;
}

/** The options, and the one that was asked for. The site's default was not. */
function energyOptions(view) {
  const [{ stay }, unit] = [view, unitOf(view)];
  const option = (kwh) => [unit.typed(kwh), unit.text(kwh), duration(kwh / view.car_max_kw)];
  return [unit.stepsKwh.map(option), option(stay.energy_kwh), stay.source !== "default"];
}

/** A few hours from now and the coming morning, on the hour, in order. */
function dueOptions(view) {
  const times = new Set(MORNINGS.map((at) => nextMs(at, view.time)));
  for (const hours of SOON_HOURS) {
    let ms = (Math.round(wallMs(view.time) / HOUR_MS) + hours) * HOUR_MS;
    while (times.has(ms)) ms += HOUR_MS;
    times.add(ms);
  }
  const option = (time) => [time.slice(0, 16), clock(time), day(time, view.time)];
  return [
    [...times].map(wallText).sort().map(option),
    option(view.stay.due),
    view.has_announced_due,
  ];
}

function assumedText(view) {
  if (view.has_announced_due) return "";
  const [energy, due] = [unitOf(view).text(view.stay.energy_kwh), when(view.stay.due, view.time)];
  return say(view.stay.source === "default" ? "request.guessed" : "request.due_guessed", {
    energy,
    due,
  });
}

export function requestSection() {
  let view;
  const askForEnergy = (energy) =>
    send({ action: "request", energy_kwh: energy }, say("request.energy_set"));
  const energy = energyField();
  // It opens with the amount in force, to which typed digits would be added.
  energy.input.addEventListener("focus", () => energy.input.select());
  const energies = choices("energies", say("request.energy"), energy.element, (typed) =>
    askForEnergy(unitOf(view).toSend(typed)),
  );
  const dueField = field(say("request.leaving"), html("input", { type: "datetime-local" }));
  const dues = choices("dues", say("request.due"), dueField, (due) =>
    send({ action: "request", due }, say("request.due_set")),
  );
  const fitText = html("p");
  const takeIt = button("", askForWhatFits, { class: "primary" });
  const fit = html("div", { id: "fit", class: "stack" }, fitText, takeIt);
  const assumed = html("p", { id: "assumed", class: "muted" });
  // What comes and goes stands last, so that the buttons do not move under the thumb.
  const parts = [energies.elements, dues.elements, fit, assumed];
  const element = html("section", { id: "request", class: "card" }, parts);

  async function askForWhatFits() {
    if (await askForEnergy(fittingKwh(view))) energies.focus();
  }

  function showFit() {
    const fitsKwh = fittingKwh(view);
    fit.hidden = fitsKwh === null;
    if (fit.hidden) return;
    const unit = unitOf(view);
    const [fits, asked] = [fitsKwh, view.stay.energy_kwh].map(unit.text);
    const due = when(view.stay.due, view.time);
    setText(fitText, say(fitsKwh ? "fit.some" : "fit.none", { fits, asked, due }));
    setText(takeIt, say("fit.take", { fits }));
    takeIt.hidden = !fitsKwh;
  }

  function update(latest) {
    view = latest;
    element.hidden = !view.stay;
    if (!view.stay) return;
    energy.update(view, view.stay.energy_kwh, false);
    energies.update(...energyOptions(view));
    dues.update(...dueOptions(view));
    showFit();
    setText(assumed, assumedText(view));
    assumed.hidden = view.has_announced_due;
  }

  return { element, update };
}
