// Each circuit's load on the three lines, against its limit.

import { card, html, redraw } from "./dom.js";
import { tenths } from "./format.js";

function gauge(circuit, at) {
  const [currentA, bookedA] = [circuit.currents_a[at], circuit.booked_a[at]];
  const share = (amps) => `${Math.min(100, Math.round((100 * amps) / circuit.limit_a))}%`;
  const bar = html("span", { class: "gauge", title: `${tenths(bookedA)} A booked` });
  bar.style.setProperty("--drawn", share(currentA));
  bar.style.setProperty("--booked", share(Math.max(bookedA, currentA)));
  const isOver = Math.round(currentA) > Math.ceil(circuit.limit_a);
  const amps = html("b", { class: isOver && "problem" }, Math.round(currentA));
  return html("li", {}, `Line ${at + 1} `, bar, html("span", {}, amps, ` of ${circuit.limit_a} A`));
}

function circuitBlock(circuit) {
  const notes = [
    circuit.parent && `under ${circuit.parent}`,
    `${circuit.charging} charging, ${circuit.waiting} waiting`,
  ];
  return html(
    "div",
    { role: "group", "aria-label": `Circuit ${circuit.circuit}` },
    html("p", {}, html("b", {}, circuit.circuit), " ", notes.filter(Boolean).join("; ")),
    html(
      "ul",
      {},
      circuit.currents_a.map((_, at) => gauge(circuit, at)),
    ),
  );
}

export function circuitsCard() {
  const body = html("div", { class: "circuits" });
  const key = html("p", { class: "amps-key" }, "The pale part of a bar is booked but not drawn.");
  const element = card("Circuits", body, key);

  function update({ circuits }) {
    element.hidden = !circuits.length;
    redraw(body, circuits, () => circuits.map(circuitBlock));
  }

  return { element, update };
}
