// One schedule: its latest figures, their history, its limits and its runs.

import { get, newest, post, send } from "../core/api.js";
import { AMBER, BLUE, chart, charts, dots, line, measured, RED } from "../core/charts.js";
import { timingName } from "../core/cron.js";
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
  readable,
  warnings,
} from "../core/dom.js";
import { estimate, moment } from "../core/format.js";
import { follow, named } from "../core/jobs.js";
import { strategyName, words } from "../core/names.js";
import { modelOf, recordLink, scheduleName } from "../core/records.js";
import { printButton, requestPanel, servedCsvButton } from "../core/share.js";
import { table } from "../core/table.js";
import { choice, day, group } from "../forms/controls.js";
import { form } from "../forms/form.js";
import { downloads, VIEWS } from "../results/job.js";
import { FEE } from "../results/risk.js";
import {
  alarms,
  bounds,
  figureName,
  figureOf,
  isChance,
  isSame,
  nextRun,
  notice,
  otherWarnings,
  runStatus,
  shownFigure,
} from "../results/runs.js";

/** Until the run ends, or begins or stops waiting. A wait for data or for another try may last for hours. */
async function followRun(run, place, signal) {
  const wasWaiting = Boolean(run.resume_at);
  while (!run.finished_at && Boolean(run.resume_at) === wasWaiting) {
    const job = !wasWaiting && (await named("jobs", run.job_id ?? run.calibration_id, signal));
    if (job) await follow([job], place, signal);
    run = await get(`schedules/${run.schedule_id}/runs/${run.id}`, { wait: wasWaiting ? 10 : 1, signal });
  }
}

/** `query` may name a past day. */
export async function runNow(schedule, place, signal, query) {
  const run = await post(`schedules/${schedule.id}/run`, null, { query });
  if (!run.resume_at) await followRun(run, place, signal);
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
        limits.map((each) => [figureName(each), verdict(each), shownFigure(each), bounds(each)]),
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
      (each) =>
        each.value != null && `${moment(each.time).textContent}: ${shownFigure({ ...chosen, ...each }).textContent}`,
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
        dots(
          x,
          points.map((each) => (each.doubtful_data ? each.value : null)),
          { marker: { color: AMBER, size: 16, symbol: "circle-open", line: { width: 2 } }, hoverinfo: "skip" },
        ),
      ],
      {
        x: byDay
          ? { tickformat: "%Y-%m-%d", ...(points.length < 8 && { tickvals: x }) }
          : { title: "Run", tickvals: x.filter((run) => run % Math.ceil(x.length / 10) === 0) },
        y: { tickformat: isChance(chosen) ? ".3~%" : Math.abs(chosen.value) >= 1000 ? ",.0f" : "" },
        marks: marks.map((bound) => ({ y: bound, text: "Limit", color: RED })),
        caption: [
          points.some((each) => each.breached) && "A red dot was beyond its limit. ",
          points.some((each) => each.doubtful_data) && "A ring marks a run on doubtful data. ",
          "Bars are two standard errors.",
        ],
      },
    );
    const focused = document.activeElement === picker.input;
    fill(
      download,
      servedCsvButton(
        `history-${chosen.figure}`,
        `schedules/${id}/history`,
        { ...query, limit: null, format: "csv" },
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
    const id = run.job_removed ? null : (run.job_id ?? run.calibration_id);
    const crossed = run.limits
      .filter((each) => each.breached)
      .map(figureName)
      .join("; ");
    return [
      id ? link(`#/jobs/${id}`, moment(run.created_at)) : moment(run.created_at),
      run.as_of,
      runStatus(run),
      words(run.trigger),
      run.error ? [`In the ${run.error.stage}. `, readable(run.error.detail)] : crossed,
      estimate(figureOf(run, "gap_fee")),
    ];
  });
  return (
    rows.length > 0 &&
    card("Runs", table(["Started", "For the day", "Status", "Trigger", "Remark", FEE], rows, { words: 5, most: 10 }))
  );
}

/** What it values, and under which model. */
function subject({ valuation, simulation, refit }) {
  const { book_id: bookId, model } = valuation ?? simulation;
  return [
    bookId ? recordLink("books", bookId) : valuation ? "Its own contracts" : strategyName(simulation.contract.strategy),
    model && [" · ", modelOf(model)],
    refit && [` · ${words(refit.family)} refitted to `, recordLink("datasets", refit.data.dataset_id)],
  ];
}

export async function schedulePage({ id, signal, reload }) {
  const [schedule, runs] = await Promise.all([
    get(`schedules/${id}`, { signal }),
    newest(`schedules/${id}/runs`, {}, signal),
  ]);
  const latest = schedule.last_success;
  const job = await named("jobs", latest?.job_id, signal);
  const status = h(".stack");
  if (runs[0] && !runs[0].finished_at)
    followRun(runs[0], status, signal).then(reload, (error) => fill(status, problem(error)));

  const start = () => runNow(schedule, status, signal).then(reload);
  const pastDay = form(group({ as_of: day("Day", { needed: true }) }), {
    Run: (query) => runNow(schedule, status, signal, query).then(reload),
  });
  const toggle = () => post(`schedules/${id}/${schedule.paused ? "resume" : "pause"}`).then(reload);
  async function remove() {
    if (!confirm("Delete this schedule and its history?")) return;
    await send("DELETE", `schedules/${id}`);
    go("books");
  }
  const trend = latest && charts(history(schedule, signal), limitsCard(latest));
  return [
    heading(
      scheduleName(schedule),
      [
        subject(schedule.request),
        ` · ${timingName(schedule.cron)}, ${schedule.timezone} · `,
        schedule.paused ? "paused" : nextRun(schedule),
      ],
      action("Run now", start, ".primary"),
      action(schedule.paused ? "Resume" : "Pause", toggle),
      h("a.button", { href: `#/schedules/${id}/edit` }, "Edit"),
      job && [downloads(job), printButton()],
      action("Delete", remove),
    ),
    status,
    alarms(schedule, runs).map(notice),
    latest
      ? warnings(otherWarnings(latest))
      : empty("No figures yet", "They appear after the first run. Press Run now, or wait until it is due."),
    job ? VIEWS[job.kind](job, trend) : trend,
    runsCard(runs),
    h("details.card.unprinted", h("summary", "Run for a past day"), pastDay.node),
    requestPanel("schedules", schedule.request),
  ];
}
