// Times are shown as the site's clock shows them, wherever the browser is. The daemon writes them
// in the site's zone, so the digits of the text are the ones to show.

export const HOUR_MS = 3600e3;
const DAY_MS = 24 * HOUR_MS;

export const clock = (time) => time.slice(11, 16);

/** The text's date and time as if they were UTC, for counting days and finding round hours. */
export const wallMs = (time) => Date.parse(`${time.slice(0, 16)}Z`);

export const wallText = (ms) => new Date(ms).toISOString().slice(0, 16);

export function date(time, parts = { weekday: "short", day: "numeric", month: "short" }) {
  return new Date(wallMs(time)).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
}

export const daysAhead = (time, now) =>
  Math.floor(wallMs(time) / DAY_MS) - Math.floor(wallMs(now) / DAY_MS);

export function day(time, now) {
  return { "-1": "yesterday", 0: "today", 1: "tomorrow" }[daysAhead(time, now)] ?? date(time);
}

export function when(time, now) {
  const which = day(time, now);
  return which === "today" ? clock(time) : `${clock(time)} ${which}`;
}

export const dated = (time) => `${date(time)}, ${clock(time)}`;

export function duration(hours) {
  const minutes = Math.max(1, Math.round(hours * 60));
  const parts = [
    [Math.floor(minutes / 60), "h"],
    [minutes % 60, "min"],
  ];
  return parts
    .filter(([amount]) => amount)
    .flat()
    .join(" ");
}

export const tenths = (number) => String(Number(number.toFixed(1)));

/** With two decimals as money has them, and a third where a price needs it. */
export const priceOf = ({ price }) => price.toFixed(3).replace(/0$/, "");

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** The daemon's messages are written to follow a colon, and often start with a space's name. */
export function sentence(text, names = []) {
  const start = names.some((name) => text.startsWith(name)) ? text[0] : text[0].toUpperCase();
  return `${start}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;
}

export function lateByHours(space) {
  if (!space.stay || !space.promised_finish) return 0;
  const lateMs = Date.parse(space.promised_finish) - Date.parse(space.stay.due);
  return lateMs >= 60e3 ? lateMs / HOUR_MS : 0;
}

export const STATES = {
  charging: "Charging",
  starting: "Starting",
  waiting: "Waiting",
  full: "Full",
  empty: "Empty",
  stopped: "Stopped",
  asleep: "Not drawing",
  offline: "Offline",
  welded: "Welded",
};

const LOOKS = { starting: "charging", asleep: "fault", offline: "fault", welded: "fault" };

const isOverdrawn = (space) => space.stopped_for === "overdraw";

export const lookOf = (space) =>
  isOverdrawn(space) ? "fault" : (LOOKS[space.state] ?? space.state);

export const stateOf = (space) =>
  isOverdrawn(space) ? "Stopped for overdraw" : STATES[space.state];

/** Its car is plugged in, as far as is known, and its point cannot be reached. */
export const isCutOff = (space) => space.state === "offline" && Boolean(space.stay);

export const hasSeveralLines = (space) => space.lines.length > 1;

const REASONS = {
  line_full: "Its line is carrying all the cars it can.",
  circuit_full: "The cable to this part of the car park is carrying all it can.",
  limit_lowered: "There is less power to share just now.",
  balance: "The three lines must stay in balance.",
  planned_later: "The plan has it start later.",
  lower_price: "It is waiting for a lower price.",
  starting_up: "The controller is checking the line.",
  updating: "The charging point is being updated.",
};

/** Why the space's car waits, if it does. */
export function reasonOf(space) {
  return space.waiting_for === "line_full" && hasSeveralLines(space)
    ? "The car park's supply is carrying all the cars it can."
    : REASONS[space.waiting_for];
}
