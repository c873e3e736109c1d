// Strategies on the same simulated paths, or one contract under several models.

import { chart, charts, dots, line, measured, PALETTE } from "../core/charts.js";
import { card, note } from "../core/dom.js";
import { chance, estimate, level, proportion } from "../core/format.js";
import { calendarName, contractNames, modelName, words } from "../core/names.js";
import { sideBySide } from "../core/table.js";
import { FEE, investorFigures, issuerFigures, method, priceFigures } from "./risk.js";

function strategyNames({ contracts }) {
  const calendars = contracts.map((contract) => calendarName(contract.rebalancing));
  return contractNames(contracts).map((name, index) =>
    new Set(calendars).size > 1 ? `${name}, ${calendars[index]}` : name,
  );
}

const modelNames = ({ models }) => models.map((each, index) => `${index + 1}. ${modelName(each)}`);

/** The service counts from 0, which would point a reader at the wrong column. */
export function comparisonWarnings({ request, result }) {
  const names = request.models ? modelNames(request) : strategyNames(request);
  const named = (message) => message.replace(/^(?:Contract|Model) (\d+)/, (_, index) => names[index]);
  return result.warnings.map((each) => ({ ...each, message: named(each.message) }));
}

function costAndReturn({ price, outcome }, name, color) {
  const [[x, error_x], [y, error_y]] = [measured([price.gap_fee]), measured([outcome.mean])];
  return dots(x, y, { name, error_x, error_y, marker: { size: 11, color } });
}

function modelsView({ request, result }) {
  const names = modelNames(request);
  const ends = (side) =>
    [
      [FEE, result.range.gap_fee, estimate],
      ["Breach probability", result.range.breach_probability, chance],
      ["Expected loss", result.range.expected_loss, estimate],
    ]
      .filter(([, range]) => range)
      .map(([title, range, shown]) => [title, [shown(range[side]), ` (${names[range[`${side}_model`]]})`]]);
  const issuer = result.models.map((each) => [...priceFigures(each), ...issuerFigures(each)]);
  return [
    note(method(result)),
    card("How much the model matters", sideBySide(["Lowest", "Highest"], [ends("low"), ends("high")])),
    card("The issuer's view", sideBySide(names, issuer)),
    result.models[0].outcome && card("The investor's view", sideBySide(names, result.models.map(investorFigures))),
  ];
}

export function comparisonView({ request, result }) {
  if (result.models) return modelsView({ request, result });
  const names = strategyNames(request);
  const issuer = result.contracts.map((each) => [...priceFigures(each), ...issuerFigures(each)]);
  const differences = result.differences.map((each) => [
    [FEE, estimate(each.gap_fee)],
    ["Breach probability", proportion(each.breach_probability)],
    ["Expected loss", estimate(each.expected_loss)],
    ["Mean final value", estimate(each.outcome_mean)],
    ["Chance of ending higher", chance(each.outperformance_probability)],
  ]);
  const outcomes = result.contracts.map((each) => each.outcome);
  const levels = outcomes[0]?.percentiles.map((each) => level(each.level));
  const measure = result.contracts[0].risk?.measure;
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
            result.contracts.map((each, index) => costAndReturn(each, names[index], PALETTE[index % PALETTE.length])),
            {
              x: { title: "Up-front fee, in money", hoverformat: ",.3r" },
              y: { title: "Mean final value, in money", hoverformat: ",.4r" },
              caption: "Bars are two standard errors.",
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
