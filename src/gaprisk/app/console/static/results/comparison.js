// Strategies on the same simulated paths.

import { chart, charts, dots, line, PALETTE } from "../core/charts.js";
import { card, note } from "../core/dom.js";
import { chance, estimate, level, proportion } from "../core/format.js";
import { calendarName, contractNames, words } from "../core/names.js";
import { sideBySide } from "../core/table.js";
import { FEE, investorFigures, issuerFigures, method, priceFigures } from "./risk.js";

export function comparisonView({ request, result }) {
  const calendars = request.contracts.map((contract) => calendarName(contract.rebalancing));
  const names = contractNames(request.contracts).map((name, index) =>
    new Set(calendars).size > 1 ? `${name}, ${calendars[index]}` : name,
  );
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
              x: { title: "Up-front fee, in money", hoverformat: ",.3r" },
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
