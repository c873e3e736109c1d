// One schedule: its latest figures, their history, its limits and its runs.

import { get, newest, post, send } from "../core/api.js";
import { BLUE, chart, charts, dots, line, measured, RED } from "../core/charts.js";
import {
  action,
  attempts,
  badge,
  card,
  empty,
  fill,
  go,
  h,
  heading,
  link,
  problem,
  table,
  warnings,
} from "../core/dom.js";
import { digits, estimate, exact, level, moment, words } from "../core/format.js";
import { follow } from "../core/jobs.js";
import { printButton, requestPanel, servedCsvButton } from "../core/share.js";
import { choice } from "../forms/controls.js";
import { downloads, statusOf } from "../results/job.js";
import { simulationView } from "../results/risk.js";
import { valuationView } from "../results/valuation.js";

export const scheduleName = (schedule) => schedule.name ?? "Unnamed schedule";
export const runStatus = (run) => (run.limit_breached ? badge("limit crossed", "failed") : statusOf(run, run.warnings));

const figureName = (each) =>
  [words(each.figure), each.level && level(each.level), each.stress].filter(Boolean).join(", ");
const isSame = (a) => (b) => a.figure === b.figure && a.level === b.level && a.stress === b.stress;
const bounds = ({ min, max }) =>
  [min != null && `at least ${exact(min)}`, max != null && `at most ${exact(max)}`].filter(Boolean).join(", ");

async function followRun(run, place, signal) {
  while (!run.finished_at) {
    const id = run.job_id ?? run.calibration_id;
    if (id) await follow([await get(`jobs/${id}`, { signal })], place, signal);
    run = await get(`schedules/${run.schedule_id}/runs/${run.id}`, { wait: 1, signal });
  }
}

export const runNow = async (schedule, place, signal) =>
  followRun(await post(`schedules/${schedule.id}/run`), place, signal);

function alarms({ last_success: latest }, runs) {
  const ended = runs.find((run) => run.finished_at);
  const crossed = latest?.limits.filter((each) => each.breached) ?? [];
  return [
    ended?.error &&
      h(
        ".notice.bad",
        { role: "alert" },
        h("strong", `The run of ${ended.as_of} ${ended.status === "failed" ? "failed" : "was cancelled"}. `),
        ended.error.detail,
        latest && ` The figures below are those of ${latest.as_of}.`,
      ),
    crossed.length > 0 &&
      h(
        ".notice.bad",
        { role: "alert" },
        h("strong", crossed.length > 1 ? "Limits crossed" : "Limit crossed"),
        h(
          "ul",
          crossed.map((each) => h("li", `${figureName(each)} is `, estimate(each), `, and should be ${bounds(each)}.`)),
        ),
      ),
  ];
}

function limitsCard({ limits }) {
  const verdict = (each) =>
    each.value == null
      ? badge("no figure", "doubtful")
      : each.breached
        ? badge("crossed", "failed")
        : badge("within", "succeeded");
  return (
    limits.length > 0 &&
    card(
      "Limits",
      table(
        ["Figure", "Status", "Value", "Limit"],
        limits.map((each) => [figureName(each), verdict(each), estimate(each), bounds(each)]),
        { words: 2 },
      ),
    )
  );
}

function history({ id, last_success: { figures, limits } }, pageSignal) {
  const [place, next] = [h(".slot"), attempts(pageSignal)];
  const picker = choice(
    "Figure",
    figures.map((each, index) => [index, figureName(each)]),
  );
  const download = h(".actions");
  const controls = h(".heading.unprinted", picker.node, download);
  async function draw() {
    const chosen = figures[picker.get()];
    const query = { figure: chosen.figure, level: chosen.level, stress: chosen.stress, limit: 1000 };
    const points = (await newest(`schedules/${id}/history`, query, next())).reverse();
    const [y, error_y] = measured(points);
    // Several runs on one day would lie on top of each other.
    const byDay = points.length > 1 && new Set(points.map((each) => each.as_of)).size === points.length;
    const x = points.map((each, index) => (byDay ? each.as_of : index + 1));
    const hovertext = points.map(
      (each) => each.value != null && `${moment(each.time).textContent}: ${digits(each)[0]}`,
    );
    const marks = limits
      .filter(isSame(chosen))
      .flatMap(({ min, max }) => [min, max])
      .filter((each) => each != null);
    const figure = chart(
      `History: ${figureName(chosen)}`,
      [
        line(x, y, { mode: "lines+markers", error_y, line: { color: BLUE }, hovertext, hoverinfo: "text" }),
        dots(
          x,
          points.map((each) => (each.breached ? each.value : null)),
          { marker: { color: RED, size: 10 }, hoverinfo: "skip" },
        ),
      ],
      {
        x: byDay
          ? { tickformat: "%Y-%m-%d", ...(points.length < 8 && { tickvals: x }) }
          : { title: "Run", dtick: Math.ceil(points.length / 10) },
        y: { tickformat: Math.abs(chosen.value) >= 1000 ? ",.0f" : "" },
        marks: marks.map((bound) => ({ y: bound, text: "Limit", color: RED })),
      },
    );
    const focused = document.activeElement === picker.input;
    fill(
      download,
      servedCsvButton(
        `history-${chosen.figure}`,
        `schedules/${id}/history`,
        { ...query, format: "csv" },
        "History as CSV",
      ),
    );
    figure.append(controls);
    fill(place, figure);
    if (focused) picker.input.focus();
  }
  const watched = limits.find((each) => each.breached) ?? limits[0];
  picker.set(Math.max(watched ? figures.findIndex(isSame(watched)) : 0, 0));
  picker.input.oninput = () => draw().catch((error) => error.name === "AbortError" || place.append(problem(error)));
  picker.input.oninput();
  return place;
}

function runsCard(runs) {
  const rows = runs.map((run) => {
    const id = run.job_id ?? run.calibration_id;
    const crossed = run.limits
      .filter((each) => each.breached)
      .map(figureName)
      .join("; ");
    return [
      id ? link(`#/jobs/${id}`, moment(run.created_at)) : moment(run.created_at),
      runStatus(run),
      words(run.trigger),
      run.error ? `${words(run.error.stage)}: ${run.error.detail}` : crossed,
      estimate(run.figures.find((each) => each.figure === "gap_fee" && !each.stress)),
    ];
  });
  return (
    rows.length > 0 &&
    card("Runs", table(["Started", "Status", "Trigger", "Remark", "Gap fee"], rows, { words: 4, most: 10 }))
  );
}

export async function schedulePage({ id, signal, reload }) {
  const [schedule, runs] = await Promise.all([
    get(`schedules/${id}`, { signal }),
    newest(`schedules/${id}/runs`, {}, signal),
  ]);
  const latest = schedule.last_success;
  const job = latest?.job_id && (await get(`jobs/${latest.job_id}`, { signal }));
  const status = h(".stack");
  if (runs[0] && !runs[0].finished_at)
    followRun(runs[0], status, signal).then(reload, (error) => fill(status, problem(error)));

  const start = () => runNow(schedule, status, signal).then(reload);
  const toggle = () => post(`schedules/${id}/${schedule.paused ? "resume" : "pause"}`).then(reload);
  async function remove() {
    if (!confirm("Delete this schedule and its history?")) return;
    await send("DELETE", `schedules/${id}`);
    go("books");
  }
  const bookId = schedule.request.valuation?.book_id;
  const trend = latest && charts(history(schedule, signal), limitsCard(latest));
  return [
    heading(
      scheduleName(schedule),
      [
        bookId ? link(`#/books/${bookId}`, "Its book") : link("#/books", "Books"),
        ` · ${schedule.cron} (${schedule.timezone}) · `,
        schedule.paused ? "paused" : ["next run ", moment(schedule.next_due_at)],
      ],
      action("Run now", start, ".primary"),
      action(schedule.paused ? "Resume" : "Pause", toggle),
      job && [downloads(job), printButton()],
      action("Delete", remove),
    ),
    status,
    alarms(schedule, runs),
    latest
      ? warnings(latest.warnings)
      : empty("No figures yet", "They appear after the first run. Press Run now, or wait until it is due."),
    job ? (job.kind === "valuation" ? valuationView(job, trend) : [simulationView(job), trend]) : trend,
    runsCard(runs),
    requestPanel("schedules", schedule.request),
  ];
}
