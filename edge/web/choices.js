// A row of buttons of which one tap sets a value. The last opens a form for any other value.

import { button, html, redraw } from "./dom.js";

/** `choose(value)` returns whether it was taken. An option is [value, label, note]. */
export function choices(group, otherForm, choose) {
  const input = otherForm.querySelector("input");
  let [buttons, chosen] = [[], null];

  function setOpen(isOpen) {
    otherForm.hidden = !isOpen;
    buttons.at(-1).ariaExpanded = String(isOpen);
  }

  function toggleOther() {
    setOpen(otherForm.hidden);
    input.value = chosen;
    input.focus();
  }

  async function pick(value) {
    if (await choose(value)) setOpen(false);
  }

  otherForm.addEventListener("submit", async (event) => {
    event.preventDefault();
    await pick(input.value);
    if (otherForm.hidden) buttons.at(-1).focus();
  });

  function update(options, current) {
    if (!buttons.length) {
      // Made once, so that the keyboard's focus stays while their labels change.
      buttons = [
        ...options.map((_, at) => button("", () => pick(buttons[at].value))),
        button("", toggleOther),
      ];
      group.append(...buttons);
      setOpen(false);
    }
    chosen = current[0];
    const isOffered = options.some(([value]) => value === chosen);
    const other = isOffered ? ["", "Other", "…"] : current;
    [...options, other].forEach(([value, label, note], at) => {
      buttons[at].value = value;
      buttons[at].ariaPressed = String(value === chosen);
      const small = at === options.length && !isOffered ? `${note} …` : note;
      redraw(buttons[at], [label, small], () => [
        html("b", {}, label),
        " ",
        html("small", {}, small),
      ]);
    });
  }

  return { update };
}
