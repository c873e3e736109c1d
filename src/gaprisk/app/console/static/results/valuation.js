// A book's price and risk.

import { bars, charts } from "../core/charts.js";
import { card, facts, note } from "../core/dom.js";
import { chance, counted, estimate, exact, level, percent } from "../core/format.js";
import { words } from "../core/names.js";
import { table } from "../core/table.js";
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

function contracts({ contracts }) {
  const part = (each) => highest(each.risk?.tail)?.contribution;
  const rows = contracts
    .toSorted((a, b) => (part(b)?.value ?? 0) - (part(a)?.value ?? 0))
    .map((each) => [
      each.id,
      each.status === "matured" ? "Matured" : each.maturity_date,
      exact(each.value),
      exact(each.guarantee),
      estimate(each.price?.gap_fee),
      chance(each.risk?.breach_probability),
      estimate(part(each)),
    ]);
  const header = [
    "Contract",
    "Maturity",
    "Value",
    "Guarantee",
    FEE,
    "Breach probability",
    "Part of expected shortfall",
  ];
  return card("Contracts", table(header, rows, { words: 2, most: 15 }));
}

/** `between` goes under the headline figures. */
export function valuationView({ result }, ...between) {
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
    contracts(result),
    charts(
      result.risk && card("The issuer's view", facts(issuerFigures(result).filter(([, each]) => each !== "–"))),
      sensitivities(result),
    ),
  ];
}
