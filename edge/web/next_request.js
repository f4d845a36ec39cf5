// A request for the next plug-in, made before the car is there.

import { field, html } from "./dom.js";
import { energyField, unitOf } from "./energy_units.js";
import { fold } from "./fold.js";
import { wallText } from "./format.js";
import { FIRST_KWH, FIRST_TIME } from "./habit.js";
import { send } from "./resident_api.js";
import { when } from "./resident_format.js";
import { nextMs } from "./resident_request.js";
import { say } from "./words.js";

function summary(view) {
  if (!view.next_request) return say("next.none");
  const { energy_kwh: kwh, due } = view.next_request;
  return say("next.summary", { energy: unitOf(view).text(kwh), due: when(due, view.time) });
}

export function nextRequestSection() {
  const [energy, due] = [energyField(), html("input", { type: "datetime-local" })];
  const save = () =>
    send({ action: "next_request", energy_kwh: energy.toSend(), due: due.value }, say("next.set"));
  const { element, show } = fold({
    id: "next",
    title: say("next.title"),
    help: say("next.help"),
    fields: html("div", { class: "row" }, energy.element, field(say("request.leaving"), due)),
    save: [say("next.save"), save],
    clear: [say("next.clear"), () => send({ action: "clear_next_request" }, say("next.cleared"))],
  });

  function update(view) {
    const { next_request: request, habit } = view;
    show(summary(view), Boolean(request));
    energy.update(view, (request ?? habit)?.energy_kwh ?? FIRST_KWH, !element.open);
    if (element.open) return;
    due.value = request?.due.slice(0, 16) ?? wallText(nextMs(FIRST_TIME, view.time));
  }

  return { element, update };
}
