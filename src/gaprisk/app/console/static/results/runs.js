// How a schedule stands: what needs attention, and how its figures have moved.

import { newest, now } from "../core/api.js";
import { badge, h, readable } from "../core/dom.js";
import { chance, counted, estimate, exact, level, moment, number, percent, signed } from "../core/format.js";
import { words } from "../core/names.js";
import { statusOf } from "./job.js";

const DAY = 86_400_000;
/** Workers look for due schedules every second, so this is far beyond any usual delay. */
const LATE = 5 * 60_000;
const STALE = ["stale_data", "stale_book"];

export const figureName = (each) =>
  [words(each.figure), each.level && level(each.level), each.stress].filter(Boolean).join(", ");
export const isSame = (a) => (b) => a.figure === b.figure && a.level === b.level && a.stress === b.stress;
export const isChance = ({ figure }) => figure.endsWith("_probability");
export const shownFigure = (figure) =>
  isChance(figure) ? chance(figure) : estimate(figure, { parameter: figure.figure.startsWith("model.") });

export function bounds(limit) {
  const shown = isChance(limit) ? level : exact;
  const { min, max } = limit;
  return [min != null && `at least ${shown(min)}`, max != null && `at most ${shown(max)}`].filter(Boolean).join(", ");
}

export function runStatus(run) {
  if (run.resume_at) return badge(run.waiting_for.length ? "waiting for data" : "to be retried", "doubtful");
  const status = run.limit_breached
    ? badge("limit crossed", "failed")
    : statusOf(run, run.doubtful_data ? [] : run.warnings);
  return [status, run.doubtful_data && [" ", badge("doubtful data", "doubtful")]];
}

/** Runs come in the order in which they began, and one for a past day may have begun last. */
const byDay = (runs) => runs.toSorted((a, b) => b.as_of.localeCompare(a.as_of));

/** A run's own figure of this name, at its highest level. */
export const figureOf = (run, name) =>
  run?.figures.filter((each) => each.figure === name && !each.stress).sort((a, b) => b.level - a.level)[0];

const list = (items) =>
  h(
    "ul",
    items.map((item) => h("li", item)),
  );

function failure({ last_success: latest }, runs) {
  const run = byDay(runs).find((each) => each.finished_at);
  if (!run?.error || run.as_of < latest?.as_of) return null;
  const failed = run.status === "failed";
  const stage = run.error.code === "data_missing" ? "" : ` in its ${run.error.stage}`;
  return {
    name: failed ? "run failed" : "run cancelled",
    isGrave: true,
    text: [
      h("strong", `The run of ${run.as_of} ${failed ? "failed" : "was cancelled"}${stage}. `),
      readable(run.error.detail),
      latest && [" The figures below are from the run of ", moment(latest.created_at), "."],
    ],
  };
}

function overdue({ next_due_at: due }, runs) {
  const late = due ? now() - Date.parse(due) : 0;
  if (late > LATE) {
    const text = [h("strong", "A run is overdue. "), "It was due at ", moment(due), ". Is a worker running?"];
    return { name: "overdue", isGrave: true, text };
  }
  const stuck = runs.findLast(
    (run) => !run.finished_at && !run.resume_at && now() - Date.parse(run.created_at) > DAY / 4,
  );
  return (
    stuck && {
      name: "not ended",
      text: [h("strong", "A run has not ended. "), "It began at ", moment(stuck.created_at), "."],
    }
  );
}

function crossedLimits({ last_success: latest }) {
  const crossed = latest?.limits.filter((each) => each.breached) ?? [];
  if (!crossed.length) return null;
  const name = crossed.length > 1 ? "limits crossed" : "limit crossed";
  const lines = crossed.map((each) => [
    `${figureName(each)} is `,
    shownFigure(each),
    `, and should be ${bounds(each)}.`,
  ]);
  return { name, isGrave: true, text: [h("strong", words(name)), list(lines)] };
}

function uncheckedLimits({ last_success: latest }) {
  const names = latest?.limits.filter((each) => each.value == null).map(figureName) ?? [];
  const text = [h("strong", "Not checked against its limit, for want of a figure: "), names.join("; ")];
  return names.length > 0 && { name: "limit not checked", text };
}

function waiting(_, runs) {
  const run = runs.find((each) => each.resume_at);
  if (!run) return null;
  if (run.waiting_for.length) {
    const data = run.waiting_for.map((each) => (each === "book" ? "book" : "prices")).join(" and ");
    return { name: "waiting for data", text: h("strong", `The run of ${run.as_of} is waiting for the day's ${data}.`) };
  }
  const lead = h("strong", `The run of ${run.as_of} failed, and will be tried again at `, moment(run.resume_at), ". ");
  return { name: "to be retried", text: [lead, readable(run.earlier_errors.at(-1)?.detail ?? "")] };
}

function doubtfulData({ last_success: latest }) {
  if (!latest?.doubtful_data) return null;
  const codes = latest.data_warning_codes;
  const name = codes.every((code) => STALE.includes(code)) ? "stale data" : "doubtful data";
  const messages = latest.warnings.filter(({ code }) => codes.includes(code)).map(({ message }) => readable(message));
  return { name, text: [h("strong", words(name)), list(messages)] };
}

/** A schedule that is not paused renews its own figures, or has another alarm. */
function oldFigures({ paused, request, last_success: latest }) {
  const age = latest && Math.floor((now() - Date.parse(latest.finished_at)) / DAY);
  const text = [h("strong", `These figures are ${counted(age, "day")} old. `), "The schedule is paused."];
  return paused && age > request.stale_after_days && { name: "stale figures", text };
}

/** Each has a short `name`, a `text` and `isGrave`. The grave ones come first. `runs` are the newest. */
export function alarms(schedule, runs) {
  const checks = [failure, overdue, crossedLimits, waiting, uncheckedLimits, doubtfulData, oldFigures];
  const raised = checks.map((check) => check(schedule, runs)).filter(Boolean);
  return raised.sort((a, b) => Boolean(b.isGrave) - Boolean(a.isGrave));
}

export const notice = ({ isGrave, text }) =>
  isGrave ? h(".notice.bad", { role: "alert" }, text) : h(".notice.warning", text);

/** Those of a run's warnings that no alarm repeats. */
export const otherWarnings = (run) =>
  run.warnings.filter(({ code }) => ![...run.data_warning_codes, "limit_not_checked"].includes(code));

/** The run to measure a change from: the last of an earlier day, so that running again hides no move. */
export async function runBefore({ id, last_success: latest }, runs, signal) {
  if (!latest) return null;
  const isEarlier = (run) => run.status === "succeeded" && run.as_of < latest.as_of;
  // Runs that filled in past days may hide the day before from the newest few.
  const isInOrder = byDay(runs).every((run, index) => run === runs[index]) && runs.some((run) => run.id === latest.id);
  const query = { status: "succeeded", limit: 50 };
  const recent = isInOrder && runs.some(isEarlier) ? runs : await newest(`schedules/${id}/runs`, query, signal);
  return byDay(recent).find(isEarlier) ?? recent.find((run) => run.id !== latest.id);
}

/** Such as "▲ 12,300 (+4.1%)". Null if the earlier run lacks the figure. */
export function change(figure, before) {
  const earlier = before?.figures.find(isSame(figure));
  if (!earlier) return null;
  const move = figure.value - earlier.value;
  if (!move) return h("span.change", "No change");
  const size = isChance(figure) ? `${number(100 * Math.abs(move), 2)} points` : number(Math.abs(move), 3);
  const share = move / Math.abs(earlier.value);
  const relative =
    !isChance(figure) && Math.abs(share) >= 1e-4 && Math.abs(share) < 100 && ` (${signed(percent(share, 2), share)})`;
  return h("span.change", `${move > 0 ? "▲" : "▼"} ${size}`, relative);
}

/** Times are shown in the reader's zone, which may not be the schedule's. */
export function nextRun({ next_due_at: due, timezone }) {
  const clock = (timeZone) => new Date(due).toLocaleString("en-GB", { timeZone });
  const isKnown = timezone === "UTC" || Intl.supportedValuesOf("timeZone").includes(timezone);
  return ["next run ", moment(due), !(isKnown && clock(timezone) === clock()) && " your time"];
}
