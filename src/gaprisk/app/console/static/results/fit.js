// A fitted model, and how well it fits.

import { BLUE, centres, chart, charts, decades, dots, GREY, line, PALE, PALETTE } from "../core/charts.js";
import { card, facts, h, note } from "../core/dom.js";
import { estimate, exact, leaves, number, percent } from "../core/format.js";
import { words } from "../core/names.js";
import { table } from "../core/table.js";
import { assetRisk } from "./asset.js";
import { tile, tiles } from "./risk.js";

const oneDecimal = (x) =>
  x.toLocaleString("en-US", { minimumFractionDigits: 1, maximumFractionDigits: 1 }).replace("-", "−");

function parameterFigures({ model, standard_errors }) {
  const errors = new Map(leaves(standard_errors).map(([path, error]) => [path.join("."), error]));
  return leaves(model)
    .filter(([, value]) => typeof value === "number")
    .map(([path, value]) => [
      words(path.join(".")),
      estimate({ value, standard_error: errors.get(path.join(".")) }, { parameter: true }),
    ]);
}

function parameters(result) {
  return card(
    `Parameters: ${words(result.family)}`,
    facts(parameterFigures(result)),
    note(
      result.model.type === "garch"
        ? "Decimals. Omega is a variance over one step, and the volatility and the drift are yearly."
        : "Yearly decimals, with jump sizes as log returns.",
      " ± is one standard error.",
    ),
  );
}

/** What sets one fit beside another. */
export function fitFigures(result) {
  const { rmse, kolmogorov_smirnov: distance } = result.goodness_of_fit;
  const quality =
    result.method === "option_prices"
      ? [["Price error", number(rmse, 3)]]
      : [
          ["Log likelihood", oneDecimal(result.log_likelihood)],
          ["AIC", oneDecimal(result.aic)],
          ["BIC", oneDecimal(result.bic)],
          ["Kolmogorov-Smirnov", number(distance.statistic, 2)],
        ];
  return [["Observations", exact(result.observations)], ...quality, ...parameterFigures(result)];
}

function ranking({ ranking }) {
  const rows = ranking?.map((each) => [
    words(each.family) + (each.converged ? "" : " (not converged)"),
    oneDecimal(each.log_likelihood),
    oneDecimal(each.aic - ranking[0].aic),
    oneDecimal(each.bic - ranking[0].bic),
  ]);
  return (
    rows &&
    card(
      "Families compared",
      table(["Family", "Log likelihood", "AIC gap", "BIC gap"], rows),
      note("Gaps are to the winner. Under about 4, the data hardly tell two families apart."),
    )
  );
}

function gapRecord({ gap_record: record }) {
  if (!record?.length) return null;
  const rows = record.map((each) => [
    number(each.per_year, 3),
    exact(each.multiplier),
    exact(each.breaches),
    estimate(each.expected_breaches, { relativeError: 0.01 }),
    number(each.loss, 2),
    estimate(each.expected_loss, { relativeError: 0.01 }),
  ]);
  return card(
    "The gaps in this history",
    table(["Trades a year", "Multiplier", "Breaches", "The fit expects", "Loss", "The fit expects"], rows, {
      words: 0,
      filtered: false,
    }),
    note("The loss is the issuer's, per unit of a cushion that is restored in each period."),
  );
}

function historyView(result) {
  const { of, density, qq, worst, kolmogorov_smirnov: distance } = result.goodness_of_fit;
  const [name, tickformat] = of === "log_returns" ? ["Log return", ".1~%"] : ["Residual", ""];
  const x = centres(density.edges);
  const seen = density.sample.filter(Boolean);
  const ends = [qq.model[0], qq.model.at(-1)];
  const dated = worst.some((each) => each.date);
  const wait = (years) => (years == null || years > 1e6 ? "over a million years" : `${number(years, 2)} years`);
  return [
    tiles(
      tile("Observations", exact(result.observations), `${exact(result.per_year)} a year`),
      tile("Log likelihood", oneDecimal(result.log_likelihood), words(result.method)),
      tile("AIC", oneDecimal(result.aic), `BIC ${oneDecimal(result.bic)}`),
      tile(
        "Kolmogorov-Smirnov",
        number(distance.statistic, 2),
        distance.p_value == null ? "A p-value needs the bootstrap" : `p-value ${number(distance.p_value, 2)}`,
      ),
    ),
    charts(
      parameters(result),
      ranking(result),
      chart(
        "Density",
        [
          dots(
            x,
            density.sample.map((y) => y || null),
            { name: "Data", marker: { color: PALE } },
          ),
          line(x, density.model, { name: "Model", line: { color: BLUE } }),
        ],
        {
          x: { title: name, tickformat },
          y: {
            title: "Density, log scale",
            ...decades((each) => number(each, 1)),
            range: [Math.log10(Math.min(...seen)) - 1.5, Math.log10(Math.max(...seen, ...density.model)) + 0.3],
          },
        },
      ),
      chart(
        "Q-Q plot",
        [
          line(ends, ends, { line: { color: GREY, width: 1, dash: "dash" }, hoverinfo: "skip" }),
          dots(qq.model, qq.sample, { marker: { color: BLUE, size: 5 } }),
        ],
        {
          x: { title: "Model's quantile", tickformat },
          y: { title: "Data's quantile", tickformat },
          caption: "Points under the line at the left are falls worse than the model expects.",
        },
      ),
      card(
        "The worst periods",
        table(
          [dated ? "Date" : "Rank", name, "The model expects it once in"],
          worst.map((each, index) => [
            dated ? each.date : String(index + 1),
            tickformat ? percent(each.value) : number(each.value, 3),
            h("span", { sortKey: each.years_between ?? Number.MAX_VALUE }, wait(each.years_between)),
          ]),
        ),
      ),
    ),
  ];
}

function smileChart({ smiles, spot }) {
  // A chain may have dozens of expiries. The legend turns the others on.
  const every = Math.ceil(smiles.length / 6);
  const traces = smiles.flatMap((smile, index) => {
    const color = PALETTE[Math.floor(index / every) % PALETTE.length];
    const shared = { legendgroup: String(index), visible: index % every ? "legendonly" : true };
    const x = smile.strikes.map((strike) => strike / spot);
    return [
      dots(x, smile.market_volatilities, { ...shared, marker: { color, size: 5, symbol: "circle-open" } }),
      line(x, smile.model_volatilities, {
        ...shared,
        name: `${smile.expiry} ${smile.root}`.trim(),
        line: { color, width: 1.5 },
      }),
    ];
  });
  return chart("Smiles", traces, {
    x: { title: "Strike, as a share of the spot", tickformat: ".1~%" },
    y: { title: "Implied volatility", tickformat: ".1~%" },
    caption: "Circles are the market, and lines the model. Click an expiry to show or hide it.",
    tall: true,
    ...(every > 1 && { legend: { tracegroupgap: 0, font: { size: 11 } } }),
  });
}

function chainView(result) {
  const { goodness_of_fit: quality, quotes, market } = result;
  return [
    tiles(
      tile("Quotes fitted", exact(quotes.kept), `Of ${exact(quotes.total)}, on ${result.as_of}`),
      tile("Price error", number(quality.rmse, 3), "Root mean square, in money"),
      tile("Volatility error", percent(quality.arpe, 2), "Mean, relative"),
      tile("Within the spread", percent(quality.within_spread), "Of the model's prices"),
    ),
    smileChart(result),
    charts(
      parameters(result),
      card(
        "Market and filters",
        facts([
          ["Spot", number(result.spot, 6)],
          ["Rate", percent(market.rate)],
          ["Dividend yield", percent(market.dividend_yield)],
          ...Object.entries(quotes.removed).map(([name, count]) => [
            `Removed: ${name.replaceAll("_", " ")}`,
            count ? exact(count) : null,
          ]),
        ]),
      ),
    ),
  ];
}

export const fitView = ({ result }) => [
  result.method === "option_prices" ? chainView(result) : historyView(result),
  gapRecord(result),
  assetRisk(result),
];
