// Builds the pages. Strings only ever become text nodes or attributes, so a name is never markup.

const SVG = "http://www.w3.org/2000/svg";

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS(SVG, tag), attributes, children);
}

/** Children may be nested in arrays; null, undefined and false are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((one) => one != null && one !== false));
  return element;
}

/** Leaves equal text alone, so that a selection survives and a screen reader stays quiet. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const drawnFrom = new WeakMap();

/** Fills the element anew only when `data` differs from the last time. */
export function redraw(element, data, draw) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(element) === key) return;
  drawnFrom.set(element, key);
  fill(element, draw(data));
}

export const byId = (id) => document.getElementById(id);

export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** For the daemon to read. A browser's own field for numbers may turn 7,5 into 75. */
export function numberInput(attributes = {}) {
  return html("input", { inputmode: "decimal", autocomplete: "off", required: true, ...attributes });
}

export function field(label, input) {
  return html("label", { class: "field" }, html("span", {}, label), input);
}

export function form(attributes, onsubmit, ...children) {
  const element = html("form", attributes, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onsubmit();
  });
  return element;
}

export function card(title, ...children) {
  return html("section", { class: "card" }, html("h2", {}, title), ...children);
}

/** A heading that starts with "#" marks a column of numbers. */
export function table(label, headings, rows) {
  const kind = (index) => (headings[index].startsWith("#") ? "number" : null);
  const head = headings.map((text, index) =>
    html("th", { scope: "col", class: kind(index) }, text.replace("#", "")),
  );
  const body = rows.map((cells) =>
    html(
      "tr",
      {},
      cells.map((cell, index) => html("td", { class: kind(index) }, cell)),
    ),
  );
  return html(
    "div",
    { class: "scrolls", tabindex: 0, role: "region", "aria-label": label },
    html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body)),
  );
}

/** `look` is a class of base.css: good, fault, quiet or a space's state. */
export function badge(look, text) {
  return html("span", { class: `badge ${look}` }, text);
}
