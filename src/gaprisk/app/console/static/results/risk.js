// The figures and charts of a price and its risk, from a simulation or an instant answer.

import { AMBER, BLUE, centres, chart, charts, decades, dots, line, measured, PALE, RED } from "../core/charts.js";
import { card, facts, h, note } from "../core/dom.js";
import { chance, chanceDigits, digits, estimate, exact, level, number, percent, proportion } from "../core/format.js";
import { calendarName, words } from "../core/names.js";
import { table } from "../core/table.js";

export const FEE = "Gap fee, up front";

export const highest = (tail) => tail?.reduce((a, b) => (b.level > a.level ? b : a), tail[0]);
export const tile = (name, value, remark) => h(".tile", h("h2", name), h("p.big", value), remark && note(remark));
export const tiles = (...all) => h("section.tiles", { ariaLabel: "Headline figures" }, all);

const inBasisPoints = (rate) => ({ value: 1e4 * rate.value, standard_error: 1e4 * rate.standard_error });

export function headline({ price, risk, relative_error: relativeError }, guarantee) {
  const options = { relativeError };
  const tail = highest(risk?.tail);
  const fee = price?.gap_fee;
  const share =
    fee?.value > 0 &&
    guarantee > 0 &&
    digits(
      { value: fee.value / guarantee, standard_error: fee.standard_error / guarantee },
      { ...options, share: true },
    );
  const measure = risk && `${words(risk.measure)} measure`;
  return tiles(
    price && tile(FEE, estimate(fee, options), `Paid once${share ? `: ${share[0]} of the guarantee` : ""}`),
    price?.fair_charge && tile("Fair charge", estimate(inBasisPoints(price.fair_charge)), "Basis points a year"),
    price?.charge_income && tile("Income from the charge", estimate(price.charge_income), "Its value today"),
    risk && tile("Breach probability", chance(risk.breach_probability, options), measure),
    tail && tile(`VaR, ${level(tail.level)}`, estimate(tail.value_at_risk, options), "Of the issuer's loss"),
    tail &&
      tile(
        `Expected shortfall, ${level(tail.level)}`,
        estimate(tail.expected_shortfall, options),
        `Mean of the worst ${level(1 - tail.level)}`,
      ),
  );
}

export function method({ run, method, relative_error: error }) {
  if (run) return `Simulated on ${exact(run.paths)} paths. ± is one standard error.`;
  const accuracy = error < 1e-4 ? "under 0.01%" : `about ${percent(error, 1)}`;
  return `Instant answer, ${method === "grid" ? "solved on a grid" : "in closed form"}. Its numerical error is ${accuracy}.`;
}

/** A wider bin is drawn lower, so that areas stay true. */
function histogram({ edges, probabilities }) {
  const width = probabilities.map((_, index) => edges[index + 1] - edges[index]);
  const usual = width.toSorted((a, b) => a - b)[width.length >> 1];
  return {
    type: "bar",
    x: centres(edges),
    width,
    y: probabilities.map((p, index) => (p * usual) / width[index] || null),
    marker: { color: PALE, line: { color: "#fff", width: 0.5 } },
    hovertext: probabilities.map((p, i) => `${number(edges[i], 3)} to ${number(edges[i + 1], 3)}: ${percent(p, 2)}`),
    hoverinfo: "text",
  };
}

/** Where the bins end, but for a wide last one that holds the far tail. */
function bulkEnd(edges) {
  const [a, b, c] = edges.slice(-3);
  return c - b > 3 * (b - a) ? b : edges.at(-1);
}

export function lossChart({ risk, relative_error: relativeError }) {
  if (!risk) return null;
  const title = "The issuer's loss";
  if (!risk.distribution?.probabilities.some(Boolean)) {
    return card(
      title,
      note(risk.loss_probability?.value === 0 ? "No loss was found." : "A simulation can draw this chart."),
    );
  }
  const tail = highest(risk.tail);
  const mark = (name, figure, color) =>
    figure && { x: figure.value, color, text: `${name} ${level(tail.level)}: ${digits(figure, { relativeError })[0]}` };
  const marks = [mark("VaR", tail?.value_at_risk, AMBER), mark("ES", tail?.expected_shortfall, RED)].filter(Boolean);
  const bulk = bulkEnd(risk.distribution.edges);
  const end = Math.max(bulk, ...marks.map(({ x }) => 1.15 * x));
  return chart(title, [histogram(risk.distribution)], {
    x: { title: "Loss, in money", range: [0, end], tickformat: end > 1e4 ? "~s" : "" },
    y: {
      title: "Probability, log scale",
      ...decades((each) => (each < 1e-6 ? number(each, 1) : level(each))),
    },
    marks: marks.map((each) => ({ ...each, side: each.x > 0.5 * end ? "right" : "left" })),
    caption: [
      "Only outcomes with a loss are drawn. Their probability is ",
      `${chanceDigits(risk.loss_probability, { relativeError })[0]}.`,
      end > bulk && bulk < risk.distribution.edges.at(-1) && " The wide bar is the whole far tail, spread evenly.",
    ],
  });
}

export function outcomeChart({ outcome }, contract) {
  if (!outcome?.distribution) return null;
  const { edges } = outcome.distribution;
  const marks = [{ x: contract.guarantee, text: "Guarantee", color: RED }];
  if (outcome.mean) marks.push({ x: outcome.mean.value, text: `Mean: ${digits(outcome.mean)[0]}`, color: BLUE });
  return chart("The investor's outcomes", [histogram(outcome.distribution)], {
    x: { title: "Final value, in money", range: [Math.min(edges[1], 0.9 * contract.guarantee), bulkEnd(edges)] },
    y: { title: "Probability", tickformat: "~%" },
    marks,
    caption: "The fund at maturity, before any payment under the guarantee.",
  });
}

export function fanChart({ outcome }) {
  if (!outcome?.fan) return null;
  const { times, percentiles, floor, paths } = outcome.fan;
  const at = (share) => percentiles.find((each) => each.level === share).values;
  const band = (low, high, opacity) => [
    line(times, at(low), { line: { width: 0, color: BLUE }, hoverinfo: "y" }),
    line(times, at(high), {
      name: `${100 * low}–${level(high)}`,
      line: { width: 0, color: BLUE },
      fill: "tonexty",
      fillcolor: `rgba(31,90,143,${opacity})`,
      hoverinfo: "y",
    }),
  ];
  return chart(
    "The fund through time",
    [
      ...band(0.05, 0.95, 0.13),
      ...band(0.25, 0.75, 0.25),
      line(times, at(0.5), { name: "Median", line: { color: BLUE } }),
      line(times, floor, { name: "Floor", line: { color: RED, dash: "dash", width: 1.5 } }),
    ],
    {
      x: { title: "Years from today" },
      y: { title: "Value, in money", hoverformat: ",.3r" },
      hovermode: "x",
      caption: `Percentiles of ${exact(paths)} paths.`,
    },
  );
}

export const valueName = (value) => (typeof value === "number" ? value : calendarName(value));

export function sweepChart({ varied, points, run, warnings }, current) {
  const x = points.map((point) => valueName(point.value));
  const priced = points.some((point) => point.price);
  const figures = points.map((point) => (priced ? point.price.gap_fee : point.risk.expected_loss));
  const [y, error_y] = measured(figures);
  const hover = {
    hoverinfo: "text",
    hovertext: figures.map(
      (each, i) => each && `${x[i]}: ${digits(each, { relativeError: points[i].relative_error })[0]}`,
    ),
  };
  const here = x.indexOf(current);
  const isShared = ({ code }) => warnings.some((each) => each.code === code);
  const doubtful = x.filter((_, index) => !points[index].warnings.every(isShared));
  return chart(
    `The ${priced ? "fee" : "expected loss"} against the ${varied}`,
    [
      line(x, y, { mode: "lines+markers", error_y, marker: { size: 5 }, line: { color: BLUE }, ...hover }),
      here >= 0 && dots([x[here]], [y[here]], { marker: { size: 11, color: AMBER }, hoverinfo: "skip" }),
    ],
    {
      x: { title: words(varied) },
      y: { title: `${priced ? "Up-front fee" : "Expected loss"}, in money`, rangemode: "tozero" },
      caption: [
        here >= 0 && "The large dot is this contract. ",
        run && "Bars are two standard errors. ",
        doubtful.length > 0 && `The figures at ${doubtful.join(", ")} carry warnings of their own.`,
      ],
    },
  );
}

export function sweepView({ result }) {
  const rows = result.points.map(({ value, price, risk }) => {
    const tail = highest(risk?.tail);
    const figures = [estimate(tail?.value_at_risk), estimate(tail?.expected_shortfall)];
    return [
      String(valueName(value)),
      estimate(price?.gap_fee),
      ...(risk ? [chance(risk.breach_probability), ...figures] : []),
    ];
  });
  const top = highest(result.points[0].risk?.tail)?.level;
  const more = top ? ["Breach probability", `VaR, ${level(top)}`, `Expected shortfall, ${level(top)}`] : [];
  const figures = card("Figures", table([words(result.varied), FEE, ...more], rows));
  return [note(method(result)), sweepChart(result), figures];
}

/**
 * The API's mean counts a path with no breach as 0, so it is divided by the chance of one. The errors of the two
 * partly cancel, by an amount that the API does not give, so this one errs on the high side.
 */
function breachDepth({ breach_shortfall: shortfall, breach_probability: probability }, options) {
  if (!shortfall?.mean?.value || !probability?.value) return "–";
  const value = shortfall.mean.value / probability.value;
  const errors = [shortfall.mean, probability].map((each) => each.standard_error / each.value);
  return estimate({ value, standard_error: value * Math.hypot(...errors) }, options);
}

export const priceFigures = ({ price, risk }) => [
  [FEE, estimate(price?.gap_fee)],
  ["Breach probability", chance(risk?.breach_probability)],
];

/** Each figure of the issuer's view, as its name and its text. */
export function issuerFigures({ risk, relative_error: relativeError }) {
  const options = { relativeError };
  return !risk
    ? []
    : [
        ["Probability of a loss", chance(risk.loss_probability, options)],
        ["Expected loss", estimate(risk.expected_loss, options)],
        ["Mean loss, if there is one", estimate(risk.conditional_expected_loss, options)],
        ["Deviation of the loss", estimate(risk.loss_stdev, options)],
        ["Mean depth of a breach, if there is one", breachDepth(risk, options)],
        ...risk.tail.flatMap((tail) => [
          [`VaR, ${level(tail.level)}`, estimate(tail.value_at_risk, options)],
          [`Expected shortfall, ${level(tail.level)}`, estimate(tail.expected_shortfall, options)],
        ]),
      ];
}

export function investorFigures({ outcome }) {
  const percentile = (share) => estimate(outcome.percentiles.find((each) => each.level === share));
  return !outcome
    ? []
    : [
        ["Mean final value", estimate(outcome.mean)],
        ["Mean with the guarantee", estimate(outcome.after_guarantee?.mean)],
        ["Median final value", percentile(0.5)],
        ["5th percentile", percentile(0.05)],
        ["95th percentile", percentile(0.95)],
        ["Ends under today's value", chance(outcome.capital_loss_probability)],
        ["Ends locked in cash", chance(outcome.cash_lock_probability)],
        ["Average exposure", proportion(outcome.average_exposure)],
        ["Costs and fees paid", estimate(outcome.costs_paid)],
      ];
}

export function figureTables(result) {
  const known = (rows) => facts(rows.filter(([, figure]) => figure !== "–"));
  return charts(
    result.risk && card("The issuer's view", known(issuerFigures(result))),
    result.outcome && card("The investor's view", known(investorFigures(result))),
  );
}

/** `between` goes under the headline figures. */
export function simulationView({ request: { contract }, result }, ...between) {
  return [
    headline(result, contract.guarantee),
    note(method(result)),
    between,
    charts(lossChart(result), outcomeChart(result, contract), fanChart(result)),
    figureTables(result),
  ];
}
