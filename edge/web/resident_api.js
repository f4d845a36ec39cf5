// What a resident's page asks of the daemon, with every answer in the resident's language.

import { call, watch } from "./api.js";
import { UNITS } from "./energy_units.js";
import { notify } from "./notice.js";
import { duration, number } from "./resident_format.js";
import { hasWords, say } from "./words.js";

const API = `/api${location.pathname}`;
let handlers, stopWatching;

/** Takes what `watch` takes. */
export function follow(newHandlers) {
  handlers = newHandlers;
  stopWatching = watch(`${API}/events`, handlers);
}

export const stopFollowing = () => stopWatching();

export function followAgain() {
  stopFollowing();
  follow(handlers);
}

/** `path` is below the link's own. Throws as `call` does. */
export const get = (path) => call("GET", `${API}/${path}`);

/** Shows the confirmation or the refusal, and returns whether it was done. */
export async function post(path, body, confirmation) {
  let answer;
  try {
    answer = await call("POST", `${API}/${path}`, body);
  } catch (refusal) {
    notify(refusalText(refusal), { isFailure: true });
    return false;
  }
  notify(answer.is_saved ? confirmation : `${confirmation} ${say("page.not_saved")}`);
  return true;
}

export const send = (order, confirmation) => post("orders", order, confirmation);

export function refusalText({ code, details }) {
  const { least, most, unit, most_days: days, wait_s: waitS } = details;
  const amount = (value) => value && (UNITS[unit]?.text ?? number)(value);
  const key = `refusal.${code}`;
  return say(hasWords(key) ? key : "refusal.invalid", {
    least: amount(least),
    most: amount(most),
    days: days && number(days),
    wait: waitS && duration(Math.ceil(waitS / 60) / 60),
  });
}
