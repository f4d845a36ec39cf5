// The one line that says what became of the last thing that was asked for.

import { byId } from "./dom.js";
import { sentence } from "./format.js";

const SHOWN_MS = 6000;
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
    notify(sentence(error.message, names), { isFailure: true });
    return null;
  }
}
