// Spaces as tiles. The grid is one stop for Tab, and the arrow keys move within it.

import { button, fill, html } from "./dom.js";
import { STATES, isCutOff, lateByHours, lookOf, stateOf, when } from "./format.js";

export function legend() {
  const looks = ["charging", "waiting", "full", "empty", "stopped"].map((one) => [
    one,
    STATES[one],
  ]);
  looks.push(
    ["fault", "Not drawing, or a fault"],
    ["fault vacant", "Offline, with no car"],
    ["waiting late", "Late"],
  );
  const tiles = looks.map(([look, text]) => html("li", { class: `tile ${look}` }, text));
  const limit = html("li", { class: "limit-key" }, "Limit");
  return html("ul", { class: "legend", "aria-label": "Legend" }, tiles, limit);
}

// Room for "3×16 of 16 A", in a smaller type than the name's.
const AMPS_LETTERS = 10;

/** What the car draws, of what it is offered. */
function ampsOf(space) {
  const drawn = (space.currents_a ?? []).map(Math.round).filter(Boolean);
  if (!drawn.length && !space.offer_a) return "";
  const phases = drawn.length > 1 ? `${drawn.length}×` : "";
  return `${phases}${Math.max(0, ...drawn)} of ${Math.round(space.offer_a)} A`;
}

function describe(space, now, amps) {
  const ready = space.promised_finish && `ready by ${when(space.promised_finish, now)}`;
  const car = isCutOff(space) && "with a car";
  const notes = [stateOf(space).toLowerCase(), car, amps, ready, lateByHours(space) && "late"];
  return `${space.space}: ${notes.filter(Boolean).join(", ")}`;
}

export function tileGrid(label, onPick) {
  const element = html("div", { class: "tiles", role: "toolbar", "aria-label": label });
  let tiles = [];
  // What each tile shows. A space that has not changed keeps its very object.
  let drawn = [];
  let drawnOn;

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

  function layOut(names, leastLetters) {
    // Under a filter, spaces come and go while the keyboard is among them.
    const focused = element.contains(document.activeElement) && document.activeElement.textContent;
    tiles = names.map((name, at) => button(name, () => onPick(name), { tabindex: at ? -1 : 0 }));
    drawn = [];
    fill(element, tiles);
    if (focused) (tiles[names.indexOf(focused)] ?? tiles[0])?.focus();
    element.style.setProperty(
      "--letters",
      Math.min(16, Math.max(leastLetters, ...names.map((name) => name.length))),
    );
  }

  function update(spaces, view) {
    const showsAmps = !view.has_equal_points;
    const names = spaces.map((space) => space.space);
    const isLaidOut =
      element.classList.contains("with-amps") === showsAmps &&
      names.length === tiles.length &&
      names.every((name, at) => tiles[at].textContent === name);
    if (!isLaidOut) layOut(names, showsAmps ? AMPS_LETTERS : 3);
    if (drawnOn !== view.time.slice(0, 10)) [drawn, drawnOn] = [[], view.time.slice(0, 10)];
    element.classList.toggle("with-amps", showsAmps);
    spaces.forEach((space, at) => {
      if (drawn[at] === space) return;
      const [tile, stay] = [tiles[at], space.stay];
      const isVacant = space.state === "offline" && !stay;
      const looks = ["tile", lookOf(space), isVacant && "vacant", lateByHours(space) && "late"];
      tile.className = looks.filter(Boolean).join(" ");
      tile.dataset.amps = showsAmps ? ampsOf(space) : "";
      tile.title = tile.ariaLabel = describe(space, view.time, tile.dataset.amps);
      const share = stay ? Math.min(1, stay.delivered_kwh / stay.energy_kwh) : 0;
      tile.style.setProperty("--done", `${Math.round(100 * share)}%`);
    });
    drawn = spaces;
  }

  return { element, update };
}
