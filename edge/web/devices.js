// The health of the buses, the planner and each device.

import { badge, button, card, html, redraw, table } from "./dom.js";
import { count, date, when } from "./format.js";
import { order } from "./orders.js";

function busRow(bus) {
  return [
    `Bus ${bus.bus}`,
    bus.trouble ? badge("fault", "Down") : badge("good", "Working"),
    bus.trouble ??
      (bus.cycle_s ? `A cycle takes ${bus.cycle_s.toFixed(2)} s. ` : "") +
        `${bus.failures} of ${count(bus.polls, "poll")} failed.`,
  ];
}

function plannerRow(planner) {
  const search = planner.algorithm
    ? ` The search for better orders has bred ${planner.children.toLocaleString("en")} children, ` +
      `and saved ${planner.saved_h.toFixed(1)} h of lateness in its plans.`
    : "";
  return [
    "Planner",
    planner.using_fallback ? badge("fault", "Simple rule") : badge("good", "Working"),
    `The last of ${count(planner.plans, "plan")} took ${(planner.last_plan_s ?? 0).toFixed(2)} s. ` +
      `Pausing is ${planner.pausing ? "on" : "off"}.${search}`,
  ];
}

function backupRow({ folder, nights }, alarms) {
  const hasFailed = alarms.some((alarm) => alarm.kind === "backup_failed");
  const state = nights.length ? badge("good", "Working") : badge("quiet", "None yet");
  const newest = nights.length && date(`${nights.at(-1)}T00:00`);
  return [
    "Backups",
    hasFailed ? badge("fault", "Failed") : state,
    newest ? `${nights.length} in ${folder}, the newest of ${newest}.` : `They go to ${folder}.`,
  ];
}

function noticeRow([name, { host, sent, trouble }], now) {
  const state = sent ? badge("good", "Working") : badge("quiet", "Nothing sent yet");
  return [
    name === "email" ? "Alarms by e-mail" : "Alarms by webhook",
    trouble ? badge("fault", "Failed") : state,
    trouble ?? `Through ${host}${sent ? `, last at ${when(sent, now)}` : ""}.`,
  ];
}

export function busesPanel() {
  const body = html("div");
  const test = button("Send a test alarm", () => order({ action: "test_notice" }));

  function update({ buses, planner, backups, notices, alarms, time }) {
    const rows = [
      ...buses.map(busRow),
      plannerRow(planner),
      ...(backups ? [backupRow(backups, alarms)] : []),
      ...Object.entries(notices ?? {}).map((entry) => noticeRow(entry, time)),
    ];
    const words = rows.map((row) => row.map((cell) => cell.textContent ?? cell));
    redraw(body, words, () => table("Controller", ["Part", "State", "Detail"], rows));
    test.hidden = !notices;
  }

  return { element: card("Controller", body, test), update };
}

export function meterPanel() {
  const body = html("div", { class: "stack" });
  const element = card("Building's supply", body);
  const loads = ["Line", "#Supply, A", "#Of that, the building, A"];

  function update({ meter, has_equal_points: countsCars }) {
    element.hidden = !meter;
    if (!meter) return;
    const amps = (current) => current?.toFixed(1) ?? "unknown";
    const rows = meter.lines.map((one) => [
      one.line,
      amps(one.supply_a),
      amps(one.building_a),
      countsCars ? one.limit_cars : amps(one.limit_a),
    ]);
    const headings = [...loads, countsCars ? "#Room for cars" : "#Room for cars, A"];
    const state = meter.believed ? badge("good", "Answering") : badge("fault", "Not believed");
    const detail = meter.trouble ?? `the supply allows ${meter.supply_limit_a} A on each line`;
    redraw(body, meter, () => [
      html("p", {}, state, ` Meter ${meter.device}: ${detail}.`),
      table("The supply by line", headings, rows),
    ]);
  }

  return { element, update };
}

function deviceRow(device) {
  const isWhole = device.points_online === device.points;
  return [
    device.device,
    device.online
      ? badge(isWhole ? "good" : "waiting", isWhole ? "Answering" : "Points offline")
      : badge("fault", "Offline"),
    device.lines.join(", "),
    `${device.points_online} of ${device.points}`,
    device.spaces,
    device.firmware ?? "",
    device.trouble ?? "",
  ];
}

export function devicesPanel() {
  const body = html("div");
  const headings = ["Device", "State", "Lines", "Points online", "Spaces", "Firmware", "Trouble"];

  function update(view) {
    const devices = view.devices.map((device) => {
      const names = view.spaces
        .filter((one) => one.device === device.device)
        .map((one) => one.space);
      return { ...device, spaces: names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names[0] };
    });
    redraw(body, devices, () => table("Devices", headings, devices.map(deviceRow)));
  }

  return { element: card("Devices", body), update };
}

export function newChargersPanel() {
  const body = html("div", { class: "stack" });
  const element = card("Chargers that are not in the site file", body);

  function update({ ocpp }) {
    const unknown = ocpp?.unknown ?? [];
    element.hidden = !unknown.length;
    redraw(body, unknown, () => [
      html("p", {}, "They get no current. Paste the table of each that is yours, and reload."),
      unknown.map((one) => [
        html("p", {}, html("strong", {}, one.id), `: ${one.make ?? "its make is not known"}`),
        html("pre", { class: "scrolls", tabindex: 0 }, one.table),
      ]),
    ]);
  }

  return { element, update };
}
