// Hands a space to a new resident, names its resident, or erases the former ones.

import { button, field, fill, html } from "./dom.js";
import { call } from "./api.js";
import { sentence } from "./format.js";
import { attempt } from "./notice.js";

export function residentControls() {
  let space;
  const name = html("input", { autocomplete: "off", maxlength: 100 });
  // It stays in sight, since it says what is left to do.
  const outcome = html("p", { role: "status" });
  const element = html(
    "details",
    { class: "resident" },
    html("summary", {}, "Resident"),
    html(
      "div",
      { class: "stack" },
      field("Name for statements, if any", name),
      html(
        "div",
        { class: "row" },
        button("New resident…", handOver),
        button("Set the name", () => send("name_resident", { name: name.value })),
        button("Erase former residents…", erase),
      ),
      outcome,
    ),
  );

  async function send(action, fields, more) {
    const names = [space.space];
    fill(outcome);
    const order = { action, space: space.space, ...fields };
    const answer = await attempt(call("POST", "/api/orders", order), names);
    if (answer) fill(outcome, sentence(answer.outcome, names), " ", more);
  }

  function handOver() {
    const car = space.stay ? " From now on, the new resident pays for the car that is plugged in." : "";
    const unread =
      space.state === "offline"
        ? " Its point cannot be read, so the new resident also pays for what it reports later. Wait for it if you can."
        : "";
    const question = `Hand ${space.space} to a new resident? The bill is split now, and the code stops working. The PIN, the habit, the other choices and what was learned are forgotten.${car}${unread}`;
    const href = `/codes?${new URLSearchParams({ space: space.space })}`;
    const link = html("a", { href, target: "_blank" }, "Print the new code");
    if (confirm(question)) send("new_resident", { name: name.value }, link);
  }

  function erase() {
    const question = `Erase the names, stays and timelines of everybody who had ${space.space} before its present resident? Print their last statements first. This cannot be undone.`;
    if (confirm(question)) send("erase_residents");
  }

  function reset() {
    [element.open, name.value] = [false, ""];
    fill(outcome);
  }

  return { element, reset, update: (latest) => (space = latest) };
}
