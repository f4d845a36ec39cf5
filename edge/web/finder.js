// Searches and filters the spaces of the Park tab.

import { button, field, form, html, setText } from "./dom.js";
import { count, lateByHours, lookOf } from "./format.js";

const FILTERS = {
  "All spaces": () => true,
  "With a car": (space) => space.stay,
  Charging: (space) => lookOf(space) === "charging",
  Waiting: (space) => space.state === "waiting",
  Late: lateByHours,
  Full: (space) => space.state === "full",
  Empty: (space) => space.state === "empty",
  Stopped: (space) => space.state === "stopped",
  "With a fault or an alarm": (space, alarmed) =>
    lookOf(space) === "fault" || alarmed.has(space.space),
};
const SHOW_ONLY = "show-only";

/** Without case or accents, which a phone's keyboard makes hard to get right. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

/** Gives a test of whether some name has one of the parts that commas divide the text into. */
export function matcher(text) {
  const parts = text.split(",").map(folded).filter(Boolean);
  return (...names) =>
    !parts.length || names.some((name) => name && parts.some((one) => folded(name).includes(one)));
}

export function searchInput(oninput, placeholder) {
  return html("input", { type: "search", autocomplete: "off", placeholder, oninput });
}

/** Turns to the Park tab, with just these spaces. */
export function showOnly(names, subject) {
  dispatchEvent(new CustomEvent(SHOW_ONLY, { detail: { names: new Set(names), subject } }));
}

export function spaceFinder({ onChange, onPick }) {
  let only = null;
  let found = [];
  const search = searchInput(() => ask(null), "Space or device");
  const options = Object.keys(FILTERS).map((name) => html("option", {}, name));
  const filter = html("select", { onchange: () => ask(only) }, options);
  const status = html("p", { class: "muted", role: "status", tabindex: -1 });
  const clear = button("Show all spaces", () => {
    reset(null);
    search.focus();
  });

  function ask(ofAlarm) {
    only = ofAlarm;
    onChange();
    // On a phone, or under many alarms, what is found would be out of sight.
    if (element.getBoundingClientRect().bottom > 0.6 * innerHeight) element.scrollIntoView();
  }

  function reset(ofAlarm) {
    [search.value, filter.selectedIndex] = ["", 0];
    ask(ofAlarm);
  }

  function pick() {
    const exact = found.find((one) => folded(one.space) === folded(search.value));
    if (exact || found.length === 1) onPick((exact ?? found[0]).space);
  }

  const element = form(
    { class: "row finder", role: "search", "aria-label": "Spaces" },
    pick,
    field("Find", search),
    field("Show", filter),
    clear,
    status,
  );

  addEventListener(SHOW_ONLY, ({ detail }) => {
    function show() {
      reset(detail);
      status.focus();
    }
    if (element.offsetParent) return show();
    addEventListener("hashchange", show, { once: true });
    location.hash = "#park";
  });

  /** The spaces to show, or null if nothing is asked for. */
  function find(view) {
    const isAsked = Boolean(only || search.value.trim() || filter.selectedIndex);
    const [matches, passes] = [matcher(search.value), FILTERS[filter.value]];
    const alarmed = new Set(filter.selectedIndex ? view.alarms.flatMap((one) => one.spaces) : []);
    const isFound = (space) =>
      (!only || only.names.has(space.space)) &&
      passes(space, alarmed) &&
      matches(space.space, space.device, space.circuit);
    found = isAsked ? view.spaces.filter(isFound) : [];
    const which = only?.subject ? `, for the alarm about ${only.subject}` : "";
    const total = count(view.spaces.length, "space");
    setText(status, isAsked ? `${found.length || "None"} of ${total}${which}` : "");
    clear.hidden = !isAsked;
    return isAsked ? found : null;
  }

  return { element, find };
}
