// The load chart and the plan's Gantt chart, drawn at the size at which they are shown.

import { svg } from "./dom.js";
import { HOUR_MS, clock, lateByHours } from "./format.js";

const AXIS_PX = 16;
const PLAN_PX = 260;
const LEAST_TICK_PX = 52;
const TICK_HOURS = [1, 2, 3, 4, 6, 12, 24];
const QUARTER_MS = HOUR_MS / 4;
// A longer silence means that the daemon was not running.
const LONGEST_GAP_MS = HOUR_MS / 3;
const MOST_PLAN_MS = 48 * HOUR_MS;
const LETTER_PX = 6.2;

const clocks = new Map();

function siteClock(zone) {
  const parts = { timeZone: zone, hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  if (!clocks.has(zone)) clocks.set(zone, new Intl.DateTimeFormat("en-GB", parts));
  return clocks.get(zone);
}

/** `span` has fromMs, untilMs and zone. Returns the scale, and the grid with its labels. */
function timeAxis({ fromMs, untilMs, zone }, left, width, bottom) {
  const perMs = (width - left) / (untilMs - fromMs);
  const x = (ms) =>
    Math.round(10 * (left + (Math.min(Math.max(ms, fromMs), untilMs) - fromMs) * perMs)) / 10;
  const every = TICK_HOURS.find((hours) => hours * HOUR_MS * perMs >= LEAST_TICK_PX) ?? 24;
  const grid = [];
  // By quarters, since some zones' hours begin at a quarter past UTC's.
  for (let ms = Math.ceil(fromMs / QUARTER_MS) * QUARTER_MS; ms <= untilMs; ms += QUARTER_MS) {
    const label = siteClock(zone).format(ms);
    if (!label.endsWith(":00") || parseInt(label) % every) continue;
    grid.push(svg("line", { class: "grid", x1: x(ms), x2: x(ms), y1: 0, y2: bottom }));
    if (x(ms) > 15 && x(ms) < width - 15) {
      grid.push(svg("text", { x: x(ms), y: bottom + 13, "text-anchor": "middle" }, label));
    }
  }
  return { x, grid };
}

function chart(label, width, height, ...children) {
  return svg(
    "svg",
    { class: "chart", role: "img", "aria-label": label, width, height },
    ...children,
  );
}

/** `samples` are [ms, current, limit], in order. */
export function loadChart(samples, span, topA, width) {
  const [left, top, bottom] = [8 + 7 * String(Math.round(topA)).length, 8, 76];
  const { x, grid } = timeAxis(span, left, width, bottom);
  const mostA = Math.max(topA, ...samples.map(([, current]) => current));
  const y = (amps) => (bottom - ((bottom - top) * amps) / mostA).toFixed(1);
  let [area, limit] = ["", ""];
  samples.forEach(([ms, currentA, limitA], index) => {
    const [before, after] = [samples[index - 1]?.[0], samples[index + 1]?.[0]];
    const [begins, ends] = [!(ms - before <= LONGEST_GAP_MS), !(after - ms <= LONGEST_GAP_MS)];
    const end = x(ends ? ms + 60e3 : after);
    area += `${begins ? `M${x(ms)} ${bottom}` : ""}V${y(currentA)}H${end}${ends ? `V${bottom}` : ""}`;
    limit += `${begins ? `M${x(ms)} ` : "V"}${y(limitA)}H${end}`;
  });
  const peakA = Math.max(0, ...samples.map(([, current]) => current));
  const mark = (amps) => [
    svg("line", { class: "grid", x1: left, x2: width, y1: y(amps), y2: y(amps) }),
    svg("text", { x: left - 5, y: y(amps), dy: 3.5, "text-anchor": "end" }, Math.round(amps)),
  ];
  return chart(
    `Load over time. The peak was ${Math.round(peakA)} A; the site allows ${topA} A.`,
    width,
    bottom + AXIS_PX,
    grid,
    [0, topA].map(mark),
    svg("path", { class: "load", d: area }),
    svg("path", { class: "limit", d: limit }),
  );
}

/** What a Gantt chart shows of the cars that have a promise, in the order of their turns. */
export function planBars(spaces) {
  const planned = spaces.filter((space) => space.promised_start && space.promised_finish);
  const bars = planned.map((space) => ({
    name: space.space,
    state: space.state === "waiting" ? "waiting" : "charging",
    startMs: Date.parse(space.promised_start),
    finishMs: Date.parse(space.promised_finish),
    lateFromMs: lateByHours(space) ? Date.parse(space.stay.due) : null,
    title: `${space.space}: ${clock(space.promised_start)} to ${clock(space.promised_finish)}, due ${clock(space.stay.due)}`,
  }));
  const turnMs = (bar) => (bar.state === "waiting" ? bar.startMs : 0);
  return bars.sort((one, other) => turnMs(one) - turnMs(other) || one.finishMs - other.finishMs);
}

/** The same for every line, so that their plans can be compared. */
export function planSpan(bars, nowMs, zone) {
  const lastMs = Math.max(nowMs + 4 * HOUR_MS, ...bars.map((bar) => bar.finishMs));
  const untilMs = Math.ceil(Math.min(lastMs, nowMs + MOST_PLAN_MS) / HOUR_MS) * HOUR_MS;
  return { fromMs: nowMs, untilMs, zone };
}

/** Each bar is a car's turn. There are `slots` rows, or more if more cars charge at once. */
export function ganttChart(bars, span, slots, width, onPick) {
  const freeFromMs = [];
  const rows = bars.map((bar) => {
    // Promises are rounded, so a turn may begin a moment before the one ahead of it ends.
    const free = freeFromMs.findIndex((ms) => ms <= bar.startMs + 60e3);
    const row = free < 0 ? freeFromMs.length : free;
    freeFromMs[row] = bar.finishMs;
    return row;
  });
  const rowCount = Math.max(slots, freeFromMs.length, 1);
  const rowPx = Math.min(24, Math.floor(PLAN_PX / rowCount)) || PLAN_PX / rowCount;
  const { x, grid } = timeAxis(span, 0, width, rowCount * rowPx);
  const shapes = bars.map((bar, index) => {
    const [y, end] = [rows[index] * rowPx, x(bar.finishMs) - 1];
    const block = (look, fromMs) =>
      svg("rect", {
        class: look,
        x: x(fromMs),
        y,
        width: Math.max(1, end - x(fromMs)),
        height: rowPx < 3 ? rowPx : rowPx - 1,
        rx: 2,
      });
    const fits = rowPx >= 11 && end - x(bar.startMs) > bar.name.length * LETTER_PX + 4;
    return svg(
      "g",
      { class: `bar ${bar.state}`, onclick: () => onPick(bar.name) },
      svg("title", {}, bar.title),
      block(null, bar.startMs),
      bar.lateFromMs && block("late", Math.max(bar.startMs, bar.lateFromMs)),
      fits && svg("text", { x: x(bar.startMs) + 3, y: y + rowPx / 2 + 3 }, bar.name),
    );
  });
  const late = bars.filter((bar) => bar.lateFromMs).length;
  const label = `The plan: ${bars.length} cars, ${late} of them late. Each space gives its own times.`;
  return chart(label, width, rowCount * rowPx + AXIS_PX, grid, shapes);
}
