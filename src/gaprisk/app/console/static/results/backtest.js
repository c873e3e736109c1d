// Strategies through history: from one start, from every start, and against forecasts.

import { BLUE, chart, charts, dots, GREY, line, PALE, PALETTE, RED } from "../core/charts.js";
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
  ["Average exposure", percent(replay.average_exposure)],
  ["Turnover a year", percent(replay.turnover)],
  ["Costs and fees paid", number(replay.costs_paid)],
];

const HOLDING = "Buy and hold the asset";

/** Backtests that were stored by an earlier version have the drawdown alone. */
const fundOf = (replay) => replay.performance ?? { max_drawdown: replay.max_drawdown };

const returnFigures = (performance) => [
  ["Total return", percent(performance.total_return)],
  ["Return a year", percent(performance.annual_return)],
  ["Volatility a year", percent(performance.volatility)],
  ["Sharpe ratio", number(performance.sharpe_ratio, 2)],
  ["Deepest drawdown", percent(performance.max_drawdown)],
];

function assetDrawdowns({ series }) {
  let peak = 0;
  return series.map(({ asset }) => {
    peak = Math.max(peak, asset);
    return 1 - asset / peak;
  });
}

function returnAndRisk(jobs, names) {
  const replays = jobs.map((job) => job.result.replay);
  const held = replays[0].buy_and_hold;
  const x = replays[0].series.map(when);
  const falls = (drawdowns, more) =>
    line(
      x,
      drawdowns.map((each) => -each),
      more,
    );
  const traces = replays.map(({ series }, index) =>
    falls(
      series.map((mark) => mark.drawdown),
      { name: names[index], line: { color: PALETTE[index], width: 1.4 } },
    ),
  );
  const asset = falls(assetDrawdowns(replays[0]), {
    name: HOLDING,
    fill: "tozeroy",
    fillcolor: "#e9edf1",
    line: { color: GREY, width: 0.8 },
  });
  return [
    card(
      "Return and risk",
      held
        ? sideBySide([...names, HOLDING], [...replays.map(fundOf), held].map(returnFigures))
        : sideBySide(names, replays.map(fundOf).map(returnFigures)),
      note(
        held
          ? "The fund's figures are after costs, and before any payment under the guarantee. The Sharpe ratio is of the return over cash."
          : "Run this backtest again for its return, volatility and Sharpe ratio.",
      ),
    ),
    chart("Drawdown", [asset, ...traces], {
      x: timeAxis(replays[0]),
      y: { title: "Fall from the peak", tickformat: ".1~%" },
      hovermode: "x",
    }),
  ];
}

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
export const backtestFigures = ({ replay, starts }) =>
  starts ? startFigures(starts) : [...replayFigures(replay), ...returnFigures(fundOf(replay))];

const assetLine = ({ request, result: { replay } }) =>
  line(
    replay.series.map(when),
    replay.series.map((mark) => mark.asset * request.contract.value),
    { name: HOLDING, line: { color: GREY, width: 0.8 } },
  );

function replayChart(title, job) {
  const { replay } = job.result;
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
      assetLine(job),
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
      caption: breaches.length > 0 && "A cross marks a breach.",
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
    returnAndRisk([job], [name]),
    card("More figures", facts(figures.slice(remarks.length))),
  ];
}

function severalReplays(jobs, names) {
  const { replay } = jobs[0].result;
  const values = jobs.map(({ result }, index) =>
    line(
      result.replay.series.map(when),
      result.replay.series.map((mark) => mark.value),
      { name: names[index], line: { color: PALETTE[index] } },
    ),
  );
  return [
    chart(`Value: ${period(replay)}`, [assetLine(jobs[0]), ...values], {
      x: timeAxis(replay),
      y: MONEY,
      hovermode: "x",
    }),
    returnAndRisk(jobs, names),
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
