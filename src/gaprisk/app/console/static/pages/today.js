// The morning's view: how each schedule's night went, the worst first.

import { newest } from "../core/api.js";
import { badge, empty, fill, h, heading, link, note, problem, warnings } from "../core/dom.js";
import { counted, exact, moment } from "../core/format.js";
import { scheduleName } from "../core/records.js";
import { printButton } from "../core/share.js";
import { FEE } from "../results/risk.js";
import {
  alarms,
  change,
  figureName,
  figureOf,
  isSame,
  nextRun,
  notice,
  otherWarnings,
  runBefore,
  shownFigure,
} from "../results/runs.js";
import { exampleButton, newScheduleButton } from "./books.js";

const SHOWN = [
  ["gap_fee", FEE],
  ["expected_shortfall"],
  ["value_at_risk"],
  ["breach_probability"],
  ["totals.value", "Value of the funds"],
];
const SECONDS_BETWEEN_LOOKS = { idle: 60, running: 3 };

async function standing(schedule, signal) {
  const runs = schedule.last_run ? await newest(`schedules/${schedule.id}/runs`, { limit: 5 }, signal) : [];
  return { schedule, alarms: alarms(schedule, runs), before: await runBefore(schedule, runs, signal) };
}

const urgency = ({ alarms }) => (alarms.some((each) => each.isGrave) ? 2 : Math.min(alarms.length, 1));
const isRunning = ({ last_run: run }) => run && !run.finished_at && !run.resume_at;

function figures(latest, before) {
  const cells = SHOWN.map(([name, title]) => {
    const figure = figureOf(latest, name);
    if (!figure) return null;
    const isCrossed = latest.limits.some((limit) => limit.breached && isSame(figure)(limit));
    const value = name.startsWith("totals.") ? exact(Math.round(figure.value)) : shownFigure(figure);
    return h(
      isCrossed ? ".crossed" : "div",
      h("dt", title ?? figureName(figure)),
      h("dd", h("p.big", value), change(figure, before)),
    );
  });
  return h("dl.figures", cells);
}

function scheduleCard({ schedule, alarms, before }) {
  const { id, paused, last_run: run, last_success: latest } = schedule;
  const others = latest ? otherWarnings(latest) : [];
  const badges = [
    ...alarms.map(({ name, isGrave }) => badge(name, isGrave ? "failed" : "doubtful")),
    !alarms.length && latest && badge(latest.limits.length ? "within limits" : "succeeded", "succeeded"),
    isRunning(schedule) && badge(run.status, "running"),
    paused && badge("paused"),
  ];
  const since = before && [
    " · change since ",
    before.as_of < latest.as_of ? before.as_of : ["the run of ", moment(before.created_at)],
  ];
  return h(
    "section.card.stack.standing",
    h(
      "header.heading",
      h(".actions", h("h2.title", link(`#/schedules/${id}`, scheduleName(schedule))), badges),
      note(latest ? [`As of ${latest.as_of}`, since] : "No figures yet", !paused && [" · ", nextRun(schedule)]),
    ),
    alarms.map(notice),
    latest && figures(latest, before),
    others.length > 0 && h("details.fold", h("summary", counted(others.length, "warning")), warnings(others)),
  );
}

function summary(standings) {
  const count = standings.filter(urgency).length;
  const all = counted(standings.length, "schedule");
  return count
    ? `${count} of ${all} ${count === 1 ? "needs" : "need"} attention.`
    : `${all}, and none needs attention.`;
}

export async function todayPage({ signal }) {
  const [lead, trouble, output] = [h("span", { role: "status" }), h(".stack"), h(".stack")];
  let drawn;

  async function load() {
    const schedules = await newest("schedules", { limit: 1000 }, signal);
    const standings = await Promise.all(schedules.map((schedule) => standing(schedule, signal)));
    standings.sort(
      (a, b) => urgency(b) - urgency(a) || scheduleName(a.schedule).localeCompare(scheduleName(b.schedule)),
    );
    const cards = standings.map(scheduleCard);
    const text = cards.map((each) => each.textContent).join();
    // Drawing the same again would close what the reader has opened.
    if (text !== drawn) {
      fill(lead, cards.length ? summary(standings) : "How the night's runs went.");
      fill(output, cards.length ? cards : noSchedules(signal));
    }
    drawn = text;
    return SECONDS_BETWEEN_LOOKS[schedules.some(isRunning) ? "running" : "idle"];
  }

  function lookAgain(seconds) {
    const timer = setTimeout(async () => {
      try {
        lookAgain(await load());
        fill(trouble);
      } catch (error) {
        if (signal.aborted) return;
        fill(trouble, problem({ message: `What is shown may be out of date. ${error.message}` }));
        lookAgain(SECONDS_BETWEEN_LOOKS.idle);
      }
    }, 1000 * seconds);
    signal.onabort = () => clearTimeout(timer);
  }

  lookAgain(await load());
  return [heading("Today", lead, newScheduleButton(), printButton()), trouble, output];
}

function noSchedules(signal) {
  const status = h(".stack");
  return [
    status,
    empty(
      "No schedules yet",
      "A schedule values a book every night. Its figures, their change and anything that went wrong then appear here.",
      h("a.button.primary", { href: "#/books" }, "Upload a book"),
      exampleButton(status, signal),
    ),
  ];
}
