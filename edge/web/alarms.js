// The alarms that hold now, above every tab. Only the worst that nobody has seen take up room.

import { badge, button, html, redraw, setText } from "./dom.js";
import { showOnly } from "./finder.js";
import { count, when } from "./format.js";
import { order } from "./orders.js";

const MOST_UNFOLDED = 100;
const MOST_NAMES = 3;
const SEVERITIES = { critical: "fault", warning: "waiting", minor: "quiet" };
const isRoomy = matchMedia("(min-width: 901px)");

const nameOf = (alarm) => `${alarm.kind} ${alarm.subject}`.trim();

function summary(alarms) {
  const counted = (test) => alarms.filter(test).length;
  const parts = [
    [counted((alarm) => alarm.severity === "critical"), "critical"],
    [counted((alarm) => alarm.acknowledged), "acknowledged"],
  ];
  const notes = parts.filter(([number]) => number).map((part) => part.join(" "));
  return [count(alarms.length, "alarm"), ...notes].join(", ");
}

function spacesButton({ spaces, cars, ...alarm }) {
  const names =
    spaces.length > MOST_NAMES ? `${spaces[0]} and ${spaces.length - 1} more` : spaces.join(", ");
  const withCars = spaces.length > 1 && cars ? `, with ${count(cars, "car")}` : "";
  const label = `Show ${names}${withCars}`;
  const attributes = { class: "plain link", "data-key": `spaces of ${nameOf(alarm)}` };
  return button(label, () => showOnly(spaces, alarm.subject), attributes);
}

function article(alarm) {
  const { kind, subject, acknowledged } = alarm;
  const label = acknowledged ? "Take back" : "Acknowledge";
  const toggle = button(
    label,
    () => order({ action: "acknowledge", kind, subject, on: !acknowledged }),
    { "aria-label": `${label}: ${alarm.problem}`, "data-key": nameOf(alarm) },
  );
  const since = `Since ${alarm.raised}${acknowledged ? `, acknowledged ${acknowledged}` : ""}`;
  return html(
    "article",
    { class: acknowledged ? "seen" : alarm.severity },
    html(
      "p",
      {},
      badge(SEVERITIES[alarm.severity], alarm.severity),
      " ",
      html("strong", {}, alarm.problem),
      " ",
      alarm.remedy.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part)),
      " ",
      html("small", {}, since),
    ),
    html("div", { class: "row" }, alarm.spaces.length > 0 && spacesButton(alarm), toggle),
  );
}

export function alarmsPanel() {
  let view;
  let isUnfolded = false;
  const heading = html("h2", { tabindex: -1, "aria-live": "polite" });
  const fold = button("", turnFold, { class: "plain link" });
  const all = button("Acknowledge all", () => order({ action: "acknowledge", all: true }));
  const list = html("div", { class: "stack" });
  const header = html("header", {}, heading, fold, all);
  const element = html("section", { class: "alarms", "aria-label": "Alarms" }, header, list);

  function turnFold() {
    isUnfolded = !isUnfolded;
    update(view);
  }

  function update(latest) {
    view = latest;
    const unseen = view.alarms.filter((alarm) => !alarm.acknowledged);
    const listed = isUnfolded
      ? view.alarms.slice(0, MOST_UNFOLDED)
      : unseen.slice(0, isRoomy.matches ? 2 : 1);
    const plugged = new Set(view.spaces.filter((one) => one.stay).map((one) => one.space));
    const alarms = listed.map((alarm) => ({
      ...alarm,
      raised: when(alarm.raised, view.time),
      acknowledged: alarm.acknowledged && when(alarm.acknowledged, view.time),
      cars: alarm.spaces.filter((name) => plugged.has(name)).length,
    }));
    const focused = element.contains(document.activeElement) && document.activeElement;
    element.classList.toggle("none", !view.alarms.length);
    setText(heading, view.alarms.length ? summary(view.alarms) : "No alarms");
    const unfold = view.alarms.length > MOST_UNFOLDED ? `Show ${MOST_UNFOLDED}` : "Show all";
    setText(fold, isUnfolded ? "Show fewer" : unfold);
    fold.ariaExpanded = isUnfolded;
    fold.hidden = !view.alarms.length || (!isUnfolded && listed.length === view.alarms.length);
    // Only next to the whole list, so that nobody acknowledges what they have not been shown.
    all.hidden = !isUnfolded || unseen.length < 2;
    redraw(list, alarms, () => alarms.map(article));
    if (focused && (!focused.isConnected || focused.hidden)) {
      const buttons = [...list.querySelectorAll("button")];
      (buttons.find((one) => one.dataset.key === focused.dataset.key) ?? heading).focus();
    }
  }

  return { element, update };
}
