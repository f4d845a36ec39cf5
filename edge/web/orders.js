// The operator's orders.

import { call } from "./api.js";
import { dated, sentence } from "./format.js";
import { attempt, notify } from "./notice.js";

const TIME = /\d{4}-\d\d-\d\dT[\d:]{8}[+-]\d\d:\d\d/g;

/** Shows the outcome or the refusal, and returns whether it was done. */
export async function order(fields, path = "/api/orders") {
  const names = fields.space ? [fields.space] : [];
  const answer = await attempt(call("POST", path, fields), names);
  if (answer) notify(sentence(answer.outcome.replace(TIME, dated), names));
  return answer !== null;
}
