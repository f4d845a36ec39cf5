// A resident's choice between charging cheaply and charging now.

import { button, html, setText } from "./dom.js";
import { send } from "./resident_api.js";
import { number } from "./resident_format.js";
import { say } from "./words.js";

function choose(on, isAlways) {
  const key = `price.${on ? "now" : "cheap"}.${isAlways ? "always" : "once"}`;
  return send({ action: "charge_now", on, always: isAlways }, say(key));
}

function choice(name) {
  const label = [
    html("b", {}, say(`price.${name}`)),
    " ",
    html("small", {}, say(`price.${name}.help`)),
  ];
  return button(label, () => choose(name === "now", false));
}

/** What the resident pays, which need not be what the site does. */
function priceText({ prices, billed_price: billed }) {
  const price = billed ?? prices.price;
  if (price == null) return say("price.unknown");
  const amount = number(price, { minimumFractionDigits: 2, maximumFractionDigits: 3 });
  return say("price.current", { price: [amount, prices.currency].filter(Boolean).join(" ") });
}

export function priceSection() {
  let isSending = false;
  const [cheap, now] = ["cheap", "now"].map(choice);
  const title = html("h2", { id: "price-title" }, say("price.title"));
  const group = html(
    "div",
    { class: "choices", role: "group", "aria-labelledby": title.id },
    cheap,
    now,
  );
  const always = html("input", { type: "checkbox", onchange: chooseAlways });
  const current = html("p", { id: "price-now", class: "muted" });
  const tick = html("label", { class: "tick" }, always, say("price.always"));
  const element = html("section", { id: "price", class: "card" }, title, group, tick, current);

  async function chooseAlways() {
    isSending = true;
    if (!(await choose(always.checked, true))) always.checked = !always.checked;
    isSending = false;
  }

  function update(view) {
    element.hidden = !view.prices;
    if (!view.prices) return;
    group.hidden = !view.stay;
    cheap.ariaPressed = String(!view.charge_now);
    now.ariaPressed = String(view.charge_now);
    if (!isSending) always.checked = view.always_now;
    setText(current, priceText(view));
  }

  return { element, update };
}
