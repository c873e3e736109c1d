// What every job's result shows and offers, and the table of jobs.

import { address, badge, h, link, table, warnings } from "../core/dom.js";
import { estimate, moment, number, strategyName, words } from "../core/format.js";
import { routeOf } from "../core/jobs.js";
import { csvButton, printButton, requestPanel, servedCsvButton } from "../core/share.js";
import { fitView } from "./fit.js";
import { simulationView, sweepView } from "./risk.js";
import { backtestView, comparisonView } from "./strategies.js";
import { valuationView } from "./valuation.js";

export const VIEWS = {
  simulation: simulationView,
  calibration: fitView,
  backtest: backtestView,
  comparison: comparisonView,
  sweep: sweepView,
  valuation: valuationView,
};

export function jobResult(job) {
  const ofPoints = (job.result.points ?? []).flatMap((point) =>
    point.warnings.map(({ message }) => ({
      message: job.result.warnings.some((each) => each.message === message)
        ? message
        : `At ${JSON.stringify(point.value)}: ${message}`,
    })),
  );
  return [
    warnings([...job.result.warnings, ...ofPoints]),
    VIEWS[job.kind]?.(job),
    requestPanel(routeOf(job), job.request),
  ];
}

export function downloads(job) {
  const name = `${job.kind}-${job.id}`;
  const served = (table, text) =>
    servedCsvButton(table ? `${name}-${table}` : name, `${routeOf(job)}/${job.id}/csv`, { table }, text);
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

function subject({ kind, request, result }) {
  if (kind === "calibration") return words(result?.family ?? request.family);
  if (kind === "comparison") return `${request.contracts?.length ?? "Several"} contracts`;
  if (kind === "valuation") return `As of ${request.as_of}`;
  if (kind === "sweep") return `By ${request.vary.type}`;
  return request.contract && strategyName(request.contract.strategy);
}

function outcome({ result }) {
  if (result?.price?.gap_fee) return ["Fee ", estimate(result.price.gap_fee)];
  if (result?.replay) return `Ends at ${number(result.replay.final_value, 5)}`;
  if (result?.aic != null) return `AIC ${number(result.aic, 5)}`;
  return result?.goodness_of_fit?.rmse == null ? null : `RMSE ${number(result.goodness_of_fit.rmse, 3)}`;
}

export function statusOf({ status, progress }, caveats = []) {
  const text = status === "running" && progress != null ? `running, ${Math.floor(100 * progress)}%` : status;
  return [
    badge(text, status),
    caveats.length > 0 && [" ", badge(caveats.length > 1 ? `${caveats.length} warnings` : "1 warning", "doubtful")],
  ];
}

export function jobsTable(jobs) {
  const rows = jobs.map((job) => [
    link(`#/jobs/${job.id}`, words(job.kind)),
    statusOf(job, job.result?.warnings ?? []),
    job.label,
    subject(job),
    moment(job.created_at),
    outcome(job),
  ]);
  return table(["Job", "Status", "Label", "Subject", "Submitted", "Result"], rows, { words: 5, most: 1000 });
}
