// One stay for the operator: why it came out as it did, what it cost, and its timeline.

import { call } from "./api.js";
import { makeDialog } from "./dialog.js";
import { fill, html, table } from "./dom.js";
import { STATES, clock, date, dated } from "./format.js";
import { attempt } from "./notice.js";

const HEADINGS = ["From", "State", "#Offer, A", "#Draws, A", "#Had, kWh"];
const MORE_STATES = { resting: "Resting", down: "Controller off" };

function rowOf(moment, index, all) {
  const isNewDay = moment.time.slice(0, 10) !== all[index - 1]?.time.slice(0, 10);
  const state = STATES[moment.state] ?? MORE_STATES[moment.state];
  return [
    `${isNewDay ? date(moment.time, { weekday: "short" }) : ""} ${clock(moment.time)}`,
    moment.reason ? `${state}: ${moment.reason.replaceAll("_", " ")}` : state,
    moment.offer_a,
    moment.current_a.toFixed(1),
    moment.delivered_kwh.toFixed(1),
  ];
}

export function stayDialog() {
  const body = html("div", { class: "stack" });
  const dialog = makeDialog(body);
  dialog.element.classList.add("wide");

  async function open({ id }) {
    const stay = await attempt(call("GET", `/api/stays/${id}`));
    if (!stay) return;
    const cost = [stay.cost, stay.currency].filter(Boolean).join(" ");
    fill(
      body,
      html("p", {}, html("b", {}, stay.why.sentence)),
      html(
        "p",
        { class: "muted" },
        `Arrived ${dated(stay.arrival)}. `,
        stay.departure && `Left ${dated(stay.departure)}. `,
        stay.cost && `It cost ${cost}.`,
      ),
      stay.timeline.length
        ? table("Timeline", HEADINGS, stay.timeline.map(rowOf))
        : html("p", { class: "muted" }, "It has no timeline."),
    );
    dialog.open(`A stay at ${stay.space}`);
  }

  return { element: dialog.element, open };
}
