// Firmware: what the devices run, a roll-out from its dry run to its end, and the audit record.

import { call } from "./api.js";
import { badge, button, card, field, fill, form, html, redraw, setText, table } from "./dom.js";
import { count, dated, sentence } from "./format.js";
import { attempt, notify } from "./notice.js";
import { order } from "./orders.js";

const LOOKS = { running: "charging", stopping: "waiting", done: "good", failed: "fault" };

const isUnderWay = (rollout) => ["running", "stopping"].includes(rollout?.state);
const word = (name) => name[0].toUpperCase() + name.slice(1).replace("_", " ");
const imageText = (image) => `${image.version} for hardware type ${image.hardware}`;

function progressPart() {
  const bar = html("progress", { max: 100, "aria-label": "Roll-out" });
  const [head, doing] = [html("p"), html("p")];
  const cancel = button("", () => order({ action: "firmware_cancel" }));
  const element = html("div", { class: "stack" }, head, bar, doing, html("div", {}, cancel));

  function update({ firmware: { rollout }, alarms }) {
    element.hidden = !rollout;
    if (!rollout) return;
    const { state, updated, devices, images, started, window } = rollout;
    redraw(head, [state, updated, started], () => [
      badge(LOOKS[state] ?? "quiet", word(state)),
      html("b", {}, ` ${updated} of ${count(devices, "device")} updated`),
      ` to ${images.map(imageText).join(" and ")}. Started ${dated(started)}`,
      window ? `; may switch cars off ${window}.` : ".",
    ]);
    bar.value = rollout.percent;
    bar.hidden = !isUnderWay(rollout);
    setText(doing, rollout.reason ? `Stopped at ${rollout.reason}.` : (rollout.doing ?? ""));
    doing.className = rollout.reason ? "problem" : "muted";
    doing.hidden = !doing.textContent;
    setText(cancel, state === "running" ? "Cancel the roll-out" : "Clear the alarm");
    cancel.parentNode.hidden =
      state !== "running" && !alarms.some((alarm) => alarm.kind === "firmware_failed");
  }

  return { element, update };
}

function startPart() {
  const files = html("input", { type: "file", multiple: true, required: true });
  const [opens, closes] = [0, 1].map(() => html("input", { type: "time" }));
  const check = html("button", {}, "Check");
  const outcome = html("div", { class: "stack", role: "status" });
  // Grows with every edit, so that only what was checked can be started.
  let edits = 0;

  function forget() {
    edits++;
    fill(outcome);
    opens.required = closes.required = Boolean(opens.value || closes.value);
  }

  async function upload(file) {
    try {
      return (await call("POST", "/api/firmware/images", file)).sha256;
    } catch (error) {
      throw new Error(`${file.name}: ${error.message}`);
    }
  }

  async function dryRun() {
    const asked = edits;
    const fields = { images: [], window: opens.value ? `${opens.value}-${closes.value}` : null };
    check.disabled = true;
    try {
      for (const file of files.files) fields.images.push(await upload(file));
      const plan = await call("POST", "/api/firmware/rollouts", { ...fields, dry_run: true });
      if (asked === edits) showPlan(plan, fields);
    } catch (error) {
      const names = [...files.files].map((file) => file.name);
      if (asked === edits)
        fill(outcome, html("p", { class: "problem" }, sentence(error.message, names)));
    }
    check.disabled = false;
  }

  function showPlan(plan, fields) {
    const skipped = Object.entries(plan.skipped);
    const start = button("Start the roll-out", () => begin(fields), { class: "primary" });
    fill(
      outcome,
      html("p", {}, `This would update ${plan.summary}`),
      skipped.length > 0 && table("Left out", ["Left out", "Why"], skipped),
      plan.devices.length > 0 && html("div", {}, start),
    );
  }

  async function begin(fields) {
    const plan = await attempt(call("POST", "/api/firmware/rollouts", fields));
    if (!plan) return;
    if (plan.saved === false) notify("Started, but not saved yet.", { isFailure: true });
    element.reset();
    forget();
  }

  const element = form(
    { class: "stack", oninput: forget },
    dryRun,
    html(
      "div",
      { class: "row" },
      field("Signed images", files),
      field("Window from (optional)", opens),
      field("until", closes),
      check,
    ),
    html(
      "p",
      { class: "muted" },
      "A device reboots only while no car charges at it, or in the window, when it may switch cars off.",
    ),
    outcome,
  );
  return element;
}

export function rolloutPanel() {
  const [progress, start] = [progressPart(), startPart()];

  function update(view) {
    progress.update(view);
    start.hidden = isUnderWay(view.firmware.rollout);
  }

  return { element: card("Roll-out", progress.element, start), update };
}

/** A table from `path`, fetched again whenever the firmware's part of the view has news. */
function fetchedPanel(title, path, draw) {
  const body = html("div", { class: "stack" });
  let known = null;
  let isLoading = false;

  async function update({ firmware: { versions, rollout } }) {
    const news = JSON.stringify([versions, rollout?.state, rollout?.updated, rollout?.doing]);
    if (news === known || isLoading) return;
    [known, isLoading] = [news, true];
    const answer = await attempt(call("GET", path));
    isLoading = false;
    if (!answer) return;
    const scrolled = body.querySelector(".scrolls")?.scrollTop ?? 0;
    fill(body, draw(answer, versions));
    body.querySelector(".scrolls")?.scrollTo(0, scrolled);
  }

  return { element: card(title, body), show: () => (known = null), update };
}

function deviceRow({ device, spaces, hardware, version, trouble, stage }) {
  return [
    device,
    spaces.length > 1 ? `${spaces[0]} to ${spaces.at(-1)}` : spaces[0],
    hardware ?? "",
    version ?? badge("fault", word(trouble)),
    stage ? badge({ updated: "good", queued: "quiet" }[stage] ?? "waiting", word(stage)) : "",
  ];
}

export function versionsPanel() {
  const headings = ["Device", "Spaces", "Hardware type", "Version", "Roll-out"];
  return fetchedPanel("Versions", "/api/firmware/devices", ({ devices }, versions) => [
    html(
      "p",
      {},
      versions.map((one) => `${count(one.devices, one.kind)} on ${one.version}. `),
    ),
    table("Versions", headings, devices.map(deviceRow)),
  ]);
}

export function auditPanel() {
  const row = ({ time, device, event, detail }) => [
    dated(time),
    device ?? "",
    word(event),
    html("span", { class: "wraps" }, detail),
  ];
  return fetchedPanel("Audit record", "/api/firmware/audit", ({ events }) =>
    events.length
      ? table("Audit record", ["Time", "Device", "Event", "Detail"], events.reverse().map(row))
      : html("p", { class: "muted" }, "No image has been sent yet."),
  );
}
