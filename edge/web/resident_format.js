// Numbers, days and durations as the resident's language writes them. Times are the site's.

import { clock, daysAhead, wallMs } from "./format.js";
import { locale, say } from "./words.js";

export const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const NEAR_DAYS = new Intl.RelativeTimeFormat(locale, { numeric: "auto" });
// Making a formatter takes far longer than using one, and each event needs dozens.
const formatters = new Map();

function formatter(kind, options) {
  const key = kind + JSON.stringify(options);
  if (!formatters.has(key)) formatters.set(key, new Intl[kind](locale, options));
  return formatters.get(key);
}

export const number = (value, options = { maximumFractionDigits: 1 }) =>
  formatter("NumberFormat", options).format(value);

/** For a field. A third decimal or a sign for thousands could be read in two ways. */
export const typedNumber = (value) =>
  number(value, { maximumFractionDigits: 2, useGrouping: false });

const dateText = (ms, parts) =>
  formatter("DateTimeFormat", { timeZone: "UTC", ...parts }).format(ms);

/** 1 January 2024 was a Monday. */
export const weekday = (key, width = "long") =>
  dateText(Date.UTC(2024, 0, 1 + WEEKDAYS.indexOf(key)), { weekday: width });

export function day(time, now) {
  const ahead = daysAhead(time, now);
  if (Math.abs(ahead) <= 1) return NEAR_DAYS.format(ahead, "day");
  const isThisWeek = ahead > 0 && ahead < WEEKDAYS.length;
  const parts = isThisWeek ? { weekday: "long" } : { day: "numeric", month: "short" };
  return dateText(wallMs(time), parts);
}

/** The day is left out only if it is today. */
export function when(time, now) {
  if (daysAhead(time, now) === 0) return say("time.today", { time: clock(time) });
  return say("time.other_day", { time: clock(time), day: day(time, now) });
}

export function duration(hours) {
  const minutes = Math.max(1, Math.round(hours * 60));
  return Object.entries({ hour: Math.floor(minutes / 60), minute: minutes % 60 })
    .filter(([, amount]) => amount)
    .map(([unit, amount]) => number(amount, { style: "unit", unit }).replace(" ", "\u00a0"))
    .join(" ");
}
