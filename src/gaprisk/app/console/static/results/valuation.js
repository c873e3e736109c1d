// A book's price and risk.

import { get } from "../core/api.js";
import { bars, charts } from "../core/charts.js";
import { card, facts, h, note } from "../core/dom.js";
import { chance, counted, estimate, exact, level, number, percent } from "../core/format.js";
import { words } from "../core/names.js";
import { pagedTable, table } from "../core/table.js";
import { FEE, headline, highest, issuerFigures, lossChart, method } from "./risk.js";

function contributors({ largest_contributors: largest }) {
  if (largest.length < 2) return null;
  return bars(
    "Largest contributors",
    largest.map((each) => each.id),
    largest.map((each) => each.contribution),
    "Contribution, in money",
    `These ${largest.length} make up ${percent(
      largest.reduce((sum, each) => sum + each.share, 0),
      2,
    )} of the ${level(largest[0].level)} expected shortfall. Bars are two standard errors.`,
  );
}

function stresses({ stresses, risk }) {
  if (!stresses.length) return null;
  const top = highest(risk?.tail);
  const header = [
    "Scenario",
    FEE,
    "Change in the fee",
    `Expected shortfall${top ? `, ${level(top.level)}` : ""}`,
    "Contracts breached",
    "Shortfall at once",
  ];
  return card(
    "Stress results",
    table(
      header,
      stresses.map((each) => [
        each.name,
        estimate(each.gap_fee),
        estimate(each.gap_fee_change),
        estimate(highest(each.tail)?.expected_shortfall),
        exact(each.breached_contracts),
        estimate({ value: each.immediate_shortfall }),
      ]),
    ),
  );
}

function sensitivities({ sensitivities }) {
  if (!sensitivities) return null;
  const moves = {
    level: "Asset up 1%",
    volatility: "Volatility up 1 point",
    jump_intensity: "1% more jumps",
    jump_size: "Jumps 1% larger",
    rate: "Rates up 1 point",
  };
  return card(
    "Change in the fee",
    facts(
      Object.entries(sensitivities).map(([name, each]) => [
        moves[name] ?? words(name),
        each && estimate({ value: each.value / 100, standard_error: each.standard_error / 100 }),
      ]),
    ),
  );
}

const nextTrade = ({ next_rebalancing_date: day, next_rebalancing: years }) =>
  day ?? (years == null ? null : years ? `In ${number(years, 2)} years` : "Today");

// The heading, the service's name for sorting by it, and the cell.
const COLUMNS = [
  ["Contract", "id", (each) => [each.id, each.count > 1 && h("span.spread", ` × ${exact(each.count)}`)]],
  ["Maturity", "maturity_date", (each) => (each.status === "matured" ? "Matured" : each.maturity_date)],
  ["Next trade", null, nextTrade],
  ["Value", "value", (each) => exact(each.value)],
  ["Guarantee", "guarantee", (each) => exact(each.guarantee)],
  [FEE, "gap_fee", (each) => estimate(each.price?.gap_fee)],
  ["Breach probability", "breach_probability", (each) => chance(each.risk?.breach_probability)],
  ["Part of expected shortfall", "contribution", (each) => estimate(highest(each.risk?.tail)?.contribution)],
];

function contracts({ id, result }) {
  async function load({ column, descending }, part, cursor) {
    const query = { sort: COLUMNS[column][1], order: descending ? "desc" : "asc", id_contains: part, cursor };
    const page = await get(`valuations/${id}/contracts`, { query: { ...query, limit: cursor ? 200 : 15 } });
    const rows = page.items.map((each) => COLUMNS.map(([, , cell]) => cell(each)));
    return { rows, total: page.total, next: page.next_cursor };
  }
  const first = COLUMNS.findIndex(([, name]) => name === (result.risk ? "contribution" : "gap_fee"));
  return card(
    "Contracts",
    pagedTable(
      COLUMNS.map(([title]) => title),
      load,
      {
        words: 3,
        order: { column: first, descending: true },
        sorts: (column) => COLUMNS[column][1],
        filterBy: "Part of an id",
      },
    ),
  );
}

/** `between` goes under the headline figures. */
export function valuationView(job, ...between) {
  const { result } = job;
  const { running, value, guarantee } = result.totals;
  return [
    headline(result, guarantee),
    note(
      `As of ${result.as_of}: ${counted(running, "running contract")} worth ${exact(Math.round(value))}, `,
      `with ${exact(Math.round(guarantee))} guaranteed. ${method(result)}`,
    ),
    between,
    charts(lossChart(result), contributors(result)),
    stresses(result),
    contracts(job),
    charts(
      result.risk && card("The issuer's view", facts(issuerFigures(result).filter(([, each]) => each !== "–"))),
      sensitivities(result),
    ),
  ];
}
