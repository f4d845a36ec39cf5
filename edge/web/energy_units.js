// Energy in the unit that the resident has chosen. The daemon reads what is typed in any of them.

import { field, numberInput, setText } from "./dom.js";
import { number, typedNumber } from "./resident_format.js";
import { say } from "./words.js";

const whole = (unit, signDisplay) => (amount) =>
  number(amount, { style: "unit", unit, signDisplay, maximumFractionDigits: 0 }).replace(
    " ",
    "\u00a0",
  );

// By the daemon's name for each. `steps` are the amounts that one tap asks for.
export const UNITS = {
  kwh: {
    label: "unit.kwh",
    text: (amount) => `${number(amount)}\u00a0kWh`,
    fineness: 10,
    perKwh: () => 1,
    steps: () => [5, 10, 15, 20, 30, 40, 60],
  },
  km: {
    label: "unit.km",
    text: whole("kilometer"),
    fineness: 1,
    perKwh: (car) => car.range_km / car.battery_kwh,
    steps: (car) =>
      [5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300]
        .filter((km) => km <= car.range_km)
        .slice(-7),
  },
  "%": {
    label: "unit.percent",
    // The sign keeps it from being read as the level to charge to.
    text: whole("percent", "exceptZero"),
    fineness: 1,
    perKwh: (car) => 100 / car.battery_kwh,
    steps: () => [10, 20, 30, 40, 50, 60, 80],
  },
};

export function unitOf({ car_size: car }) {
  const name = car?.unit ?? "kwh";
  const { label, text, fineness, perKwh, steps } = UNITS[name];
  const amount = (kwh, round) => round(kwh * perKwh(car) * fineness + 1e-6) / fineness;
  return {
    name,
    label: say(label),
    stepsKwh: steps(car).map((step) => step / perKwh(car)),
    text: (kwh) => text(amount(kwh, Math.round)),
    typed: (kwh) => typedNumber(amount(kwh, Math.round)),
    roundDownKwh: (kwh) => amount(kwh, Math.floor) / perKwh(car),
    /** For an order. A unit that was typed after the number stands. */
    toSend: (typed) => (/[\d.,]\s*$/.test(typed) ? `${typed} ${name}` : typed),
  };
}

/** A field for energy, with its label. */
export function energyField() {
  const input = numberInput();
  const element = field("", input);
  let unit;

  /** `kwh` is filled in if `mayFill`, or if the number there is in another unit. */
  function update(view, kwh, mayFill) {
    const before = unit;
    unit = unitOf(view);
    setText(element.firstChild, unit.label);
    if (mayFill || unit.name !== before?.name) input.value = unit.typed(kwh);
  }

  return { element, input, update, toSend: () => unit.toSend(input.value) };
}
