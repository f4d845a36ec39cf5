// A card that shows one line, and unfolds into a form.

import { button, form, html, setText } from "./dom.js";

/** The browser's own checks are off, since they speak the browser's language and not the page's. */
export const plainForm = (attributes, onsubmit, ...children) =>
  form({ novalidate: true, ...attributes }, onsubmit, ...children);

/** `save` and `clear` are each a label and an action. The card folds if that resolves to true. */
export function fold({ id, title, help, fields, save, clear }) {
  const line = html("span", { class: "muted" });
  const summary = html("summary", {}, html("h2", {}, title), " ", line);
  const clearButton = button(clear[0], () => run(clear[1]));
  const element = html(
    "details",
    { id, class: "card fold" },
    summary,
    plainForm(
      { class: "stack" },
      () => run(save[1]),
      html("p", { class: "muted" }, help),
      fields,
      html("div", { class: "row" }, html("button", { class: "primary" }, save[0]), clearButton),
    ),
  );

  async function run(action) {
    if (!(await action())) return;
    element.open = false;
    summary.focus();
  }

  /** `isSet` says whether there is anything to clear. */
  function show(text, isSet) {
    setText(line, text);
    clearButton.hidden = !isSet;
  }

  return { element, show };
}
