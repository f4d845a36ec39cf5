// An installer's test of one point: the controls at its space, and a reminder while it runs.

import { button, field, form, html, setText } from "./dom.js";
import { clock } from "./format.js";
import { order } from "./orders.js";

const MINUTES = [1, 3, 5, 10, 15];
const GOOD = ["as_listed", "drew"];
const end = () => order({ action: "end_test" });

function describe(test) {
  const state = test.running ? "is being tested until" : "was tested until";
  return `${test.space} ${state} ${clock(test.until)}. ${test.outcome}`;
}

export function testControls() {
  let name, isRunning;
  const options = MINUTES.map((one) => html("option", { selected: one === 3 }, one));
  const minutes = html("select", {}, options);
  const toggle = html("button");
  const outcome = html("p", { role: "status" });
  const submit = () =>
    isRunning ? end() : order({ action: "test_point", space: name, minutes: minutes.value });
  const advice = "It needs a car or a test load. Other cars make way for it if they must.";
  const element = html(
    "details",
    { class: "point-test" },
    html("summary", {}, "Test this point"),
    html(
      "div",
      { class: "stack" },
      html("p", { class: "muted" }, advice),
      form({ class: "row" }, submit, field("Minutes", minutes), toggle),
      outcome,
    ),
  );

  function update(view, space) {
    const test = view.point_test?.space === space ? view.point_test : null;
    if (space !== name) element.open = Boolean(test);
    [name, isRunning] = [space, Boolean(test?.running)];
    setText(toggle, isRunning ? "End the test" : "Switch on");
    setText(outcome, test ? describe(test) : "");
    const isFinal = test && (!isRunning || test.seen_lines);
    outcome.className = isFinal && !GOOD.includes(test.result) ? "problem" : "";
  }

  return { element, update };
}

export function runningTestPanel() {
  const text = html("p");
  const element = html(
    "section",
    { class: "running-test", "aria-label": "Running test", hidden: true },
    text,
    button("End it", end),
  );

  function update({ point_test: test }) {
    element.hidden = !test?.running;
    if (test?.running) setText(text, describe(test));
  }

  return { element, update };
}
