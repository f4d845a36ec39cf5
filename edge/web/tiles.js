// A line's spaces as tiles. The grid is one stop for Tab, and the arrow keys move within it.

import { button, fill, html } from "./dom.js";
import { STATES, lateByHours, lookOf, when } from "./format.js";

export function legend() {
  const looks = ["charging", "waiting", "full", "empty", "stopped"].map((one) => [
    one,
    STATES[one],
  ]);
  const tiles = [...looks, ["fault", "Fault"], ["waiting late", "Late"]].map(([look, text]) =>
    html("li", { class: `tile ${look}` }, text),
  );
  const limit = html("li", { class: "limit-key" }, "Limit");
  return html("ul", { class: "legend", "aria-label": "Legend" }, tiles, limit);
}

function describe(space, now) {
  const ready = space.promised_finish && `ready by ${when(space.promised_finish, now)}`;
  const notes = [STATES[space.state].toLowerCase(), ready, lateByHours(space) && "late"];
  return `${space.space}: ${notes.filter(Boolean).join(", ")}`;
}

export function tileGrid(label, onPick) {
  const element = html("div", { class: "tiles", role: "toolbar", "aria-label": label });
  let tiles = [];

  element.addEventListener("focusin", (event) => {
    for (const tile of tiles) tile.tabIndex = tile === event.target ? 0 : -1;
  });
  element.addEventListener("keydown", (event) => {
    const at = tiles.indexOf(event.target);
    const columns = tiles.filter((tile) => tile.offsetTop === tiles[0].offsetTop).length;
    const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns };
    const step = { ...steps, Home: -at, End: tiles.length - 1 - at }[event.key];
    if (step === undefined || event.altKey) return;
    event.preventDefault();
    tiles[at + step]?.focus();
  });

  function layOut(names) {
    tiles = names.map((name, at) => button(name, () => onPick(name), { tabindex: at ? -1 : 0 }));
    fill(element, tiles);
    element.style.setProperty(
      "--letters",
      Math.min(16, Math.max(3, ...names.map((name) => name.length))),
    );
  }

  function update(spaces, now) {
    const names = spaces.map((space) => space.space);
    if (names.length !== tiles.length || names.some((name, at) => tiles[at].textContent !== name)) {
      layOut(names);
    }
    spaces.forEach((space, at) => {
      const [tile, stay] = [tiles[at], space.stay];
      tile.className = `tile ${lookOf(space.state)}${lateByHours(space) ? " late" : ""}`;
      tile.title = tile.ariaLabel = describe(space, now);
      const share = stay ? Math.min(1, stay.delivered_kwh / stay.energy_kwh) : 0;
      tile.style.setProperty("--done", `${Math.round(100 * share)}%`);
    });
  }

  return { element, update };
}
