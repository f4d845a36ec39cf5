// The one line that says what became of the last thing that was asked for.

import { byId } from "./dom.js";
import { sentence } from "./format.js";

const SHOWN_MS = 6000;
// A refusal begins with the API's name for the field, which the page shows nowhere.
const FIELDS = {
  energy_kwh: "energy in kWh",
  due: "leaving time",
  leave: "leaving times",
  limit_a: "limit in A",
  until: "end of the limit",
};
const FIELD = new RegExp(`^(?:${Object.keys(FIELDS).join("|")})(?=: )`);
let timer;

export function notify(text, { isFailure = false } = {}) {
  const notice = byId("notice");
  // Whatever is outside an open dialog is hidden from screen readers, and dimmed.
  (document.querySelector("dialog[open]") ?? document.body).append(notice);
  notice.className = isFailure ? "failure" : "";
  notice.textContent = text;
  clearTimeout(timer);
  timer = setTimeout(() => (notice.textContent = ""), SHOWN_MS * (isFailure ? 2 : 1));
}

/** The call's answer, or null after its failure has been shown. */
export async function attempt(answer, names = []) {
  try {
    return await answer;
  } catch (error) {
    const message = error.message.replace(FIELD, (field) => FIELDS[field]);
    notify(sentence(message, names), { isFailure: true });
    return null;
  }
}
