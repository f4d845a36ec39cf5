// The car's size, and the unit in which the page shows energy.

import { field, html, numberInput } from "./dom.js";
import { UNITS } from "./energy_units.js";
import { fold } from "./fold.js";
import { send } from "./resident_api.js";
import { typedNumber } from "./resident_format.js";
import { say } from "./words.js";

function summary(car) {
  if (!car) return say("car.none");
  const [battery, range] = [UNITS.kwh.text(car.battery_kwh), UNITS.km.text(car.range_km)];
  return say("car.summary", { battery, range });
}

export function carSizeSection() {
  const [battery, range] = [numberInput(), numberInput()];
  const options = Object.entries(UNITS).map(([value, { label }]) =>
    html("option", { value }, say(label)),
  );
  const unit = html("select", {}, options);
  const sizes = [field(say("car.battery"), battery), field(say("car.range"), range)];
  const { element, show } = fold({
    id: "car",
    title: say("car.title"),
    help: say("car.help"),
    fields: [html("div", { class: "row" }, sizes), field(say("car.unit"), unit)],
    save: [say("car.save"), save],
    clear: [say("car.clear"), () => send({ action: "clear_car_size" }, say("car.cleared"))],
  });

  function save() {
    const size = { battery_kwh: battery.value, range_km: range.value, unit: unit.value };
    return send({ action: "car_size", ...size }, say("car.set"));
  }

  function update({ car_size: car }) {
    show(summary(car), Boolean(car));
    if (element.open) return;
    battery.value = car ? typedNumber(car.battery_kwh) : "";
    range.value = car ? typedNumber(car.range_km) : "";
    unit.value = car?.unit ?? "km";
  }

  return { element, update };
}
