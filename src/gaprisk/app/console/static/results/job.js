// What every job's result shows and offers.

import { address, badge, h, warnings } from "../core/dom.js";
import { counted } from "../core/format.js";
import { routeOf } from "../core/jobs.js";
import { csvButton, fileName, printButton, requestPanel, servedCsvButton } from "../core/share.js";
import { backtestView } from "./backtest.js";
import { comparisonView, comparisonWarnings } from "./comparison.js";
import { fitView } from "./fit.js";
import { simulationView, sweepView, valueName } from "./risk.js";
import { valuationView } from "./valuation.js";

export const VIEWS = {
  simulation: simulationView,
  calibration: fitView,
  backtest: backtestView,
  comparison: comparisonView,
  sweep: sweepView,
  valuation: valuationView,
};

function sweepWarnings({ result }) {
  const isOwn = ({ message }) => !result.warnings.some((each) => each.message === message);
  const ofPoints = result.points.flatMap(({ value, warnings }) =>
    warnings.filter(isOwn).map((each) => ({ ...each, message: `At ${valueName(value)}: ${each.message}` })),
  );
  return [...result.warnings, ...ofPoints];
}

const WARNINGS = { sweep: sweepWarnings, comparison: comparisonWarnings };

export const jobResult = (job) => [
  warnings(WARNINGS[job.kind]?.(job) ?? job.result.warnings),
  VIEWS[job.kind]?.(job),
  requestPanel(routeOf(job), job.request),
];

export function downloads(job) {
  const name = fileName(job);
  const served = (table, text) =>
    servedCsvButton(table ? `${name} ${table}` : name, `${routeOf(job)}/${job.id}/csv`, { table }, text);
  if (job.kind === "simulation") return served();
  if (job.kind === "valuation") return [served("book"), served("contracts", "Contracts as CSV")];
  if (job.kind !== "backtest") return csvButton(name, job.result);
  return [
    served("replay"),
    job.result.starts && served("starts", "Starts as CSV"),
    job.result.out_of_sample && served("out_of_sample", "Forecasts as CSV"),
  ];
}

export function jobTools(job) {
  const price =
    job.kind === "calibration" &&
    h("a.button.primary", { href: address("price", { fit: job.id }) }, "Price with this fit");
  return [price, downloads(job), printButton()];
}

export function statusOf({ status, progress }, warnings = []) {
  const text = status === "running" && progress != null ? `running, ${Math.floor(100 * progress)}%` : status;
  return [badge(text, status), warnings.length > 0 && [" ", badge(counted(warnings.length, "warning"), "doubtful")]];
}
