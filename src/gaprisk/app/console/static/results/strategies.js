// Strategies side by side: through history, and on the same simulated paths.

import { BLUE, chart, charts, dots, GREY, line, PALE, PALETTE, RED } from "../core/charts.js";
import { card, facts, link, note, table } from "../core/dom.js";
import { calendarName, chance, contractNames, estimate, exact, level, number, percent, words } from "../core/format.js";
import { investorFigures, issuerFigures, method, tile, tiles } from "./risk.js";

const when = (mark) => mark.date ?? mark.time;
const timeAxis = ({ series }) => ({ title: series[0].date ? "" : "Years from the start" });
const MONEY = { title: "Money", hoverformat: ",.5r" };

/** From each column's pairs of name and figure. */
function sideBySide(names, columns) {
  const rows = columns[0].map(([name], index) => [name, ...columns.map((column) => column[index]?.[1] ?? "–")]);
  return table(
    ["", ...names],
    rows.filter((row) => row.slice(1).some((cell) => cell !== "–")),
    { most: 60 },
  );
}

function firstBreach({ breach_count, breach_date, series }) {
  if (!breach_count) return "None";
  return breach_date ?? `${number(series.find((mark) => mark.breach)?.time, 3)} years in`;
}

const replayFigures = ({ replay, starts }) => [
  [replay.matured ? "Final value" : "Latest value", number(replay.final_value, 5)],
  ["The issuer pays", number(replay.loss)],
  ["First breach", firstBreach(replay)],
  ["Least cushion", number(replay.least_cushion)],
  ["Deepest drawdown", percent(replay.max_drawdown)],
  ["Average exposure", percent(replay.average_exposure)],
  ["Turnover a year", percent(replay.turnover)],
  ["Costs and fees paid", number(replay.costs_paid)],
  ...(starts ? startFigures(starts) : []),
];

const startFigures = (starts) => [
  ["Starts replayed", exact(starts.count)],
  ["Starts that do not overlap", exact(starts.separate_lives)],
  ["Starts with a breach", percent(starts.breach_share)],
  ["Starts on which the issuer paid", percent(starts.loss_share)],
  ["Largest payment", number(starts.loss.maximum)],
  ["Median final value", number(starts.final_value.median, 5)],
  ["Lowest final value", number(starts.final_value.minimum, 5)],
];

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

export function backtestView(job) {
  const { replay } = job.result;
  const names = contractNames([job.request.contract]);
  const figures = replayFigures(job.result);
  const remarks = [period(replay), "Under the guarantee", `${replay.breach_count} in all`, "Value less floor"];
  return [
    tiles(remarks.map((remark, index) => tile(...figures[index], remark))),
    replayChart(`Value, floor and exposure: ${names[0]}`, job),
    charts(startsChart([job], names), card("More figures", facts(figures.slice(4)))),
    forecasts(job.result, names[0]),
  ];
}

export function backtestsView(jobs) {
  const names = contractNames(jobs.map((job) => job.request.contract));
  const { replay } = jobs[0].result;
  const values = jobs.map(
    (
      {
        result: {
          replay: { series },
        },
      },
      index,
    ) =>
      line(
        series.map(when),
        series.map((mark) => mark.value),
        { name: names[index] },
      ),
  );
  return [
    chart(`Value: ${period(replay)}`, values, { x: timeAxis(replay), y: MONEY, hovermode: "x" }),
    card(
      "Side by side",
      sideBySide(
        jobs.map((job, index) => link(`#/jobs/${job.id}`, names[index])),
        jobs.map((job) => replayFigures(job.result)),
      ),
    ),
    startsChart(jobs, names),
    charts(jobs.map((job, index) => replayChart(names[index], job))),
    jobs.map((job, index) => forecasts(job.result, names[index])),
  ];
}

export function comparisonView({ request, result }) {
  const calendars = request.contracts.map((contract) => calendarName(contract.rebalancing));
  const names = contractNames(request.contracts).map((name, index) =>
    new Set(calendars).size > 1 ? `${name}, ${calendars[index]}` : name,
  );
  const issuer = result.contracts.map((each) => [
    ["Gap fee", estimate(each.price?.gap_fee)],
    ["Breach probability", chance(each.risk?.breach_probability)],
    ...issuerFigures(each),
  ]);
  const differences = result.differences.map((each) => [
    ["Gap fee", estimate(each.gap_fee)],
    ["Breach probability", chance(each.breach_probability)],
    ["Expected loss", estimate(each.expected_loss)],
    ["Mean final value", estimate(each.outcome_mean)],
    ["Chance of ending higher", chance(each.outperformance_probability)],
  ]);
  const outcomes = result.contracts.map((each) => each.outcome);
  const levels = outcomes[0]?.percentiles.map((each) => level(each.level));
  const measure = result.contracts[0].risk?.measure;
  const marker = (index) => ({ size: 11, color: PALETTE[index % PALETTE.length] });
  return [
    note(method(result), measure && ` Risk is under the ${words(measure).toLowerCase()} measure.`),
    levels &&
      charts(
        chart(
          "The investor's outcomes",
          outcomes.map(({ percentiles }, index) =>
            line(
              levels,
              percentiles.map((each) => each.value),
              { name: names[index], mode: "lines+markers" },
            ),
          ),
          { x: { title: "Percentile", type: "category" }, y: { title: "Final value, in money", hoverformat: ",.4r" } },
        ),
        result.contracts[0].price &&
          chart(
            "What each costs and earns",
            result.contracts.map(({ price, outcome }, index) =>
              dots([price.gap_fee?.value], [outcome.mean.value], { name: names[index], marker: marker(index) }),
            ),
            {
              x: { title: "Gap fee, in money", hoverformat: ",.3r" },
              y: { title: "Mean final value, in money", hoverformat: ",.4r" },
            },
          ),
      ),
    card("The issuer's view", sideBySide(names, issuer)),
    levels && card("The investor's view", sideBySide(names, result.contracts.map(investorFigures))),
    differences.length > 0 &&
      card(
        `Differences from ${names[0]}`,
        sideBySide(names.slice(1), differences),
        note("All strategies ran on the same paths, which the standard errors allow for."),
      ),
  ];
}
