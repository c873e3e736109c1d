// Cron expressions as the days and times that people think in.

import { counted } from "./format.js";

export const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const CODES = DAYS.map((name) => name.slice(0, 3).toUpperCase());
const NICKNAMES = new Map([
  ["@hourly", "0 * * * *"],
  ["@daily", "0 0 * * *"],
  ["@weekly", "0 0 * * 0"],
  ["@monthly", "0 0 1 * *"],
]);

const isRun = (days) => days.length > 2 && days.at(-1) - days[0] === days.length - 1;
const isWhole = (text, most) => /^\d{1,2}$/.test(text) && Number(text) <= most;

/** Indices into DAYS, or null if the field holds more than days and ranges. Cron counts Sunday as 0 or 7. */
function weekdays(field) {
  if (field === "*") return [...DAYS.keys()];
  const days = new Set();
  for (const range of field.toUpperCase().split(",")) {
    const ends = range
      .split("-")
      .map((end) => (isWhole(end, 7) ? Number(end) : CODES.includes(end) ? (CODES.indexOf(end) + 1) % 7 : NaN));
    if (ends.length > 2 || !(ends[0] <= ends.at(-1))) return null;
    for (let day = ends[0]; day <= ends.at(-1); day++) days.add((day + 6) % 7);
  }
  return [...days].sort((a, b) => a - b);
}

/** What cannot be said more plainly has the type "cron". */
export function fromCron(cron) {
  const [minute, hour, day, month, weekday = ""] = (NICKNAMES.get(cron) ?? cron).trim().split(/\s+/);
  if (isWhole(minute, 59) && month === "*") {
    if (hour === "*" && day === "*" && weekday === "*") return { type: "hourly", minute: Number(minute) };
    const time = isWhole(hour, 23) && `${hour.padStart(2, "0")}:${minute.padStart(2, "0")}`;
    if (time && day === "*" && weekdays(weekday)) return { type: "weekly", days: weekdays(weekday), time };
    if (time && weekday === "*" && (day === "L" || isWhole(day, 28))) {
      return { type: "monthly", day: day.replace(/^0/, ""), time };
    }
  }
  return { type: "cron", cron };
}

export function toCron({ type, cron, minute, time = "", day, days = [] }) {
  if (type === "cron") return cron;
  if (type === "hourly") return `${minute} * * * *`;
  const clock = time.split(":", 2).map(Number).reverse().join(" ");
  if (type === "monthly") return `${clock} ${day} * *`;
  const codes = days.map((index) => CODES[index]);
  // To cron, a range that ends on SUN runs backwards.
  const isRange = isRun(days) && codes.at(-1) !== "SUN";
  return `${clock} * * ${days.length === 7 ? "*" : isRange ? `${codes[0]}-${codes.at(-1)}` : codes.join()}`;
}

/** Such as "Monday to Friday at 02:30". */
export function timingName(cron) {
  const { type, minute, time, day, days } = fromCron(cron);
  if (type === "cron") return `By the cron expression ${cron}`;
  if (type === "hourly") return minute ? `Every hour, ${counted(minute, "minute")} past` : "Every hour";
  if (type === "monthly") return `${day === "L" ? "The last day" : `Day ${day}`} of each month at ${time}`;
  if (days.length === 7) return `Every day at ${time}`;
  const names = days.map((index) => DAYS[index]);
  return `${isRun(days) ? `${names[0]} to ${names.at(-1)}` : `Every ${new Intl.ListFormat("en-GB").format(names)}`} at ${time}`;
}
