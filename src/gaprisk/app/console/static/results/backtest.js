// Strategies through history: from one start, from every start, and against forecasts.

import { BLUE, chart, charts, dots, GREY, line, PALE, RED } from "../core/charts.js";
import { card, facts, h, link, note } from "../core/dom.js";
import { counted, exact, level, number, percent } from "../core/format.js";
import { contractNames } from "../core/names.js";
import { sideBySide } from "../core/table.js";
import { tile, tiles } from "./risk.js";

const when = (mark) => mark.date ?? mark.time;
const timeAxis = ({ series }) => ({ title: series[0].date ? "" : "Years from the start" });
const MONEY = { title: "Money", hoverformat: ",.5r" };

function firstBreach({ breach_count, breach_date, series }) {
  if (!breach_count) return "None";
  return breach_date ?? `${number(series.find((mark) => mark.breach)?.time, 3)} years in`;
}

const replayFigures = (replay) => [
  [replay.matured ? "Final value" : "Latest value", number(replay.final_value, 5)],
  ["The issuer pays", number(replay.loss)],
  ["First breach", firstBreach(replay)],
  ["Least cushion", number(replay.least_cushion)],
  ["Deepest drawdown", percent(replay.max_drawdown)],
  ["Average exposure", percent(replay.average_exposure)],
  ["Turnover a year", percent(replay.turnover)],
  ["Costs and fees paid", number(replay.costs_paid)],
];

const startFigures = (starts) => [
  ["Median final value", number(starts.final_value.median, 5)],
  ["Lowest final value", number(starts.final_value.minimum, 5)],
  ["Starts with a payment", percent(starts.loss_share)],
  ["Largest payment", number(starts.loss.maximum)],
  ["Mean payment, over all starts", number(starts.loss.mean)],
  ["Starts with a breach", percent(starts.breach_share)],
  ["Starts that ended under their first value", percent(starts.capital_loss_share)],
  ["Deepest drawdown of any start", percent(starts.max_drawdown.maximum)],
  ["Starts replayed", exact(starts.count)],
  ["Starts that do not overlap", exact(starts.separate_lives)],
];

/** A backtest from every start is about all of them, and its first start is only an example. */
export const backtestFigures = ({ replay, starts }) => (starts ? startFigures(starts) : replayFigures(replay));

function replayChart(title, { request, result: { replay } }) {
  const x = replay.series.map(when);
  const of = (name) => replay.series.map((mark) => mark[name]);
  const breaches = replay.series.filter((mark) => mark.breach);
  return chart(
    title,
    [
      line(x, of("exposure"), {
        name: "Exposure",
        showlegend: false,
        yaxis: "y2",
        fill: "tozeroy",
        line: { color: PALE, width: 1 },
      }),
      line(
        x,
        of("asset").map((each) => each * request.contract.value),
        { name: "Asset", line: { color: GREY, width: 0.8 } },
      ),
      line(x, of("floor"), { name: "Floor", line: { color: RED, dash: "dash", width: 1.4 } }),
      line(x, of("value"), { name: "Value", line: { color: BLUE } }),
      breaches.length > 0 &&
        dots(
          breaches.map(when),
          breaches.map((mark) => mark.value),
          { name: "Breach", showlegend: false, marker: { color: RED, size: 10, symbol: "x" } },
        ),
    ],
    {
      x: timeAxis(replay),
      y: MONEY,
      lower: { ...MONEY, title: "Exposure" },
      hovermode: "x",
      tall: true,
      caption: `The asset is scaled to start at the fund's value.${breaches.length ? " A cross marks a breach." : ""}`,
    },
  );
}

function startsChart(jobs, names) {
  const traces = jobs.map(
    ({ result: { starts } }, index) =>
      starts &&
      line(
        starts.lives.map((life) => life.start ?? life.start_index),
        starts.lives.map((life) => life.final_value),
        { name: names[index], line: { width: 1.3 } },
      ),
  );
  return (
    traces[0] &&
    chart("Final value by start", traces, {
      x: { title: "Start" },
      y: MONEY,
      marks: [{ y: jobs[0].request.contract.guarantee, text: "Guarantee", color: RED }],
      tall: true,
    })
  );
}

function forecasts({ out_of_sample: test }, name) {
  if (!test) return null;
  const x = test.forecasts.map(({ realised }) => realised.start ?? realised.start_index);
  const p = (value) => (value == null ? "" : ` (p = ${number(value, 2)})`);
  return charts(
    chart(
      `Forecasts: ${name}`,
      [
        line(
          x,
          test.forecasts.map((each) => each.median),
          { name: "Forecast median", mode: "lines+markers" },
        ),
        dots(
          x,
          test.forecasts.map((each) => each.realised.final_value),
          { name: "Realised" },
        ),
      ],
      { x: { title: "Start" }, y: MONEY },
    ),
    card(
      `Out of sample: ${name}`,
      facts([
        ["Forecasts", exact(test.count)],
        ["Mean rank (0.5 is sound)", number(test.mean_rank, 2)],
        ["Distance of ranks from uniform", number(test.uniformity.value, 2) + p(test.uniformity.p_value)],
        ["Losses", `${test.losses}, with ${number(test.expected_losses, 2)} expected`],
        ...test.coverage.map((each) => [
          `VaR ${level(each.level)} exceeded`,
          `${each.exceedances}, with ${number(each.expected, 2)} expected${p(each.exact_p_value)}`,
        ]),
      ]),
    ),
  );
}

const period = ({ start, end }) => (start ? `${start} to ${end}` : "From the first observation");

const part = (title, lead) => h("header.part", h("h2.title", title), note(lead));
const columns = (jobs, names, figures) =>
  sideBySide(
    jobs.map((job, index) => link(`#/jobs/${job.id}`, names[index])),
    jobs.map(({ result }) => figures(result)),
  );

function allStarts(jobs, names) {
  const { starts } = jobs[0].result;
  if (!starts) return null;
  const figures = startFigures(starts);
  const remarks = ["Over all starts", "Of any start", "Share of all starts", "By the issuer, on any start"];
  const [first, last] = [starts.lives[0].start, starts.lives.at(-1).start];
  return [
    part(`All ${counted(starts.count, "start")}`, first && `The first on ${first}, and the last on ${last}`),
    jobs.length === 1 && tiles(remarks.map((remark, index) => tile(...figures[index], remark))),
    startsChart(jobs, names),
    jobs.length === 1
      ? card("More figures of all starts", facts(figures.slice(remarks.length)))
      : card(
          "All starts, side by side",
          columns(jobs, names, (result) => startFigures(result.starts)),
        ),
  ];
}

function oneReplay(job, name) {
  const { replay } = job.result;
  const figures = replayFigures(replay);
  const remarks = [period(replay), "Under the guarantee", `${replay.breach_count} in all`, "Value less floor"];
  return [
    tiles(remarks.map((remark, index) => tile(...figures[index], remark))),
    replayChart(`Value, floor and exposure: ${name}`, job),
    card("More figures", facts(figures.slice(remarks.length))),
  ];
}

function severalReplays(jobs, names) {
  const { replay } = jobs[0].result;
  const values = jobs.map(({ result }, index) =>
    line(
      result.replay.series.map(when),
      result.replay.series.map((mark) => mark.value),
      { name: names[index] },
    ),
  );
  return [
    chart(`Value: ${period(replay)}`, values, { x: timeAxis(replay), y: MONEY, hovermode: "x" }),
    card(
      "Side by side",
      columns(jobs, names, (result) => replayFigures(result.replay)),
    ),
    charts(jobs.map((job, index) => replayChart(names[index], job))),
  ];
}

/** One job, or several that differ only in their strategy. */
export function backtestView(...jobs) {
  const names = contractNames(jobs.map((job) => job.request.contract));
  const { replay, starts, out_of_sample: test } = jobs[0].result;
  return [
    allStarts(jobs, names),
    jobs.map((job, index) => forecasts(job.result, names[index])),
    (starts || test) && part("The first start alone", period(replay)),
    jobs.length === 1 ? oneReplay(jobs[0], names[0]) : severalReplays(jobs, names),
  ];
}
