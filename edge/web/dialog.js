import { button, html } from "./dom.js";

/** A modal dialog. Escape, its cross and a click beside it close it. */
export function makeDialog(...children) {
  const title = html("h2");
  const close = button("×", () => element.close(), { class: "plain close", "aria-label": "Close" });
  const element = html(
    "dialog",
    {},
    html("div", {}, html("header", {}, title, close), ...children),
  );
  element.addEventListener("mousedown", (event) => event.target === element && element.close());
  // The notice has moved in here if an order was given; see notice.js.
  element.addEventListener("close", () =>
    document.body.append(...element.querySelectorAll("#notice")),
  );

  function open(heading) {
    title.textContent = element.ariaLabel = heading;
    element.showModal();
  }

  return { element, open };
}
