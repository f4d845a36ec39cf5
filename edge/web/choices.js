// A question with buttons of which one tap sets a value. The last opens a form for any other value.

import { button, fill, html, redraw } from "./dom.js";
import { plainForm } from "./fold.js";
import { say } from "./words.js";

/** `choose(value)` returns whether it was taken. An option is [value, label, note]. */
export function choices(id, question, otherField, choose) {
  const title = html("h2", { id: `${id}-title` }, question);
  const group = html("div", { id, class: "choices", role: "group", "aria-labelledby": title.id });
  const input = otherField.querySelector("input");
  const otherButton = button("", toggleOther);
  const otherForm = plainForm(
    { id: `other-${id}`, class: "row" },
    async () => (await pick(input.value)) && otherButton.focus(),
    otherField,
    html("button", { class: "primary" }, say("request.set")),
  );
  let [buttons, inForce] = [[], null];

  function setOpen(isOpen) {
    otherForm.hidden = !isOpen;
    otherButton.ariaExpanded = String(isOpen);
  }

  function toggleOther() {
    setOpen(otherForm.hidden);
    input.value = inForce;
    input.focus();
  }

  async function pick(value) {
    const isTaken = await choose(value);
    if (isTaken) setOpen(false);
    return isTaken;
  }

  /** `current` is shown as pressed only if somebody has chosen it. */
  function update(options, current, isChosen) {
    if (buttons.length !== options.length + 1) {
      // They are kept, so that the keyboard's focus stays while their labels change.
      buttons = [...options.map((_, at) => button("", () => pick(buttons[at].value))), otherButton];
      fill(group, buttons);
    }
    inForce = current[0];
    const isOther = isChosen && !options.some(([value]) => value === inForce);
    const other = isOther
      ? [inForce, current[1], `${current[2]} …`]
      : ["", say("request.other"), "…"];
    [...options, other].forEach(([value, label, note], at) => {
      buttons[at].value = value;
      buttons[at].ariaPressed = String(isChosen && value === inForce);
      redraw(buttons[at], [label, note], () => [
        html("b", {}, label),
        " ",
        html("small", {}, note),
      ]);
    });
  }

  setOpen(false);
  return { elements: [title, group, otherForm], update, focus: () => otherButton.focus() };
}
