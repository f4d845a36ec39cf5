// A resident's choice between charging cheaply and charging now.

import { byId, setText } from "./dom.js";
import { priceOf } from "./format.js";

export function priceChoice(send) {
  const [cheap, now, always] = ["cheap", "now", "always-now"].map(byId);
  let isSending = false;

  function choose(on, isAlways) {
    const effect = on ? "does not wait for a lower price" : "may wait for a lower price";
    const order = { action: "charge_now", on, always: isAlways };
    return send(order, `${isAlways ? "From now on" : "This time"}, your car ${effect}.`);
  }

  cheap.addEventListener("click", () => choose(false, false));
  now.addEventListener("click", () => choose(true, false));
  always.addEventListener("change", async () => {
    isSending = true;
    if (!(await choose(always.checked, true))) always.checked = !always.checked;
    isSending = false;
  });

  function update(view) {
    const { prices } = view;
    byId("price").hidden = !prices;
    if (!prices) return;
    byId("price-choices").hidden = !view.stay;
    cheap.ariaPressed = String(!view.charge_now);
    now.ariaPressed = String(view.charge_now);
    if (!isSending) always.checked = view.always_now;
    setText(
      byId("price-now"),
      prices.price == null
        ? "The price is not known just now."
        : `A kWh costs ${[priceOf(prices), prices.currency].filter(Boolean).join(" ")} just now.`,
    );
  }

  return { update };
}
