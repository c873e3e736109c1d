// Several jobs at once: as a list, and side by side.

import { card, h, link, note, warnings } from "../core/dom.js";
import { estimate, moment, number } from "../core/format.js";
import { strategyName, words } from "../core/names.js";
import { familyOf, learnNames, modelOf, recordLink } from "../core/records.js";
import { inputs } from "../core/share.js";
import { sideBySide, table } from "../core/table.js";
import { backtestFigures } from "./backtest.js";
import { fitFigures } from "./fit.js";
import { statusOf } from "./job.js";
import { investorFigures, issuerFigures, priceFigures } from "./risk.js";

const MOST_DIFFERENCES = 100;

export function modelOfJob(job) {
  if (job.kind === "calibration") return familyOf(job);
  const { model, out_of_sample: forecasts } = job.request;
  if (job.kind === "backtest") return forecasts ? `History, ${words(forecasts.family)} forecasts` : "History";
  return model && modelOf(model);
}

function subject({ kind, request }) {
  if (kind === "calibration") return request.data.dataset_id ? recordLink("datasets", request.data.dataset_id) : null;
  if (kind === "comparison" && request.models) return `${request.models.length} models`;
  if (kind === "comparison") return `${request.contracts?.length ?? "Several"} contracts`;
  if (kind === "valuation") return `As of ${request.as_of}`;
  if (kind === "sweep") return `By ${request.vary.type}`;
  return request.contract && strategyName(request.contract.strategy);
}

function outcome({ result }) {
  const named = (name, value, digits) => [`${name} `, h("span", { sortKey: value }, number(value, digits))];
  if (result?.price?.gap_fee) return ["Fee ", estimate(result.price.gap_fee)];
  if (result?.starts) return named("Median end", result.starts.final_value.median, 5);
  if (result?.replay) return named("Ends at", result.replay.final_value, 5);
  if (result?.aic != null) return named("AIC", result.aic, 5);
  return result?.goodness_of_fit?.rmse == null ? null : named("RMSE", result.goodness_of_fit.rmse, 3);
}

/** `before` gives what precedes a job's name, and `remark` what follows its status. */
export function jobsTable(jobs, { order, before, remark } = {}) {
  learnNames(
    "calibrations",
    jobs.filter((job) => job.kind === "calibration" && job.result),
  );
  const rows = jobs.map((job) => [
    h("span.name", before?.(job), link(`#/jobs/${job.id}`, words(job.kind))),
    job.label,
    [h("span.name", statusOf(job, job.result?.warnings ?? [])), remark?.(job)],
    modelOfJob(job),
    subject(job),
    moment(job.created_at),
    outcome(job),
  ]);
  const header = ["Job", "Label", "Status", "Model", "Subject", "Submitted", "Result"];
  return table(header, rows, { words: 6, most: 1000, order, filtered: false });
}

function figures({ kind, result }) {
  if (!result) return [];
  if (kind === "calibration") return fitFigures(result);
  if (kind === "backtest") return backtestFigures(result);
  return [...priceFigures(result), ...issuerFigures(result), ...investorFigures(result)];
}

/** The terms on which the requests are not all alike. */
function differences(jobs) {
  const columns = jobs.map(({ request }) => inputs({ ...request, label: null }, Number.POSITIVE_INFINITY));
  const identity = (value) => value?.href ?? value;
  const lookups = columns.map((column) => new Map(column));
  const differs = ([title]) => new Set(lookups.map((terms) => identity(terms.get(title)))).size > 1;
  return columns.map((column) => column.filter(differs).slice(0, MOST_DIFFERENCES));
}

export function jobsSideBySide(jobs) {
  const titles = jobs.map((job, index) => `${index + 1}. ${job.label ?? words(job.kind)}`);
  const names = () => jobs.map((job, index) => link(`#/jobs/${job.id}`, titles[index]));
  const columns = jobs.map((job) => [
    ["Job", [`${words(job.kind)} `, statusOf(job)]],
    ["Submitted", moment(job.created_at)],
    ["Model", modelOfJob(job)],
    ["Risk measure", job.result?.risk && words(job.result.risk.measure)],
    ...figures(job),
  ]);
  const terms = differences(jobs);
  return [
    warningsOfEach(jobs, titles),
    card(
      "Figures",
      sideBySide(names(), columns),
      note("± is one standard error. A difference of under two or three of them may be chance."),
    ),
    card(
      "Inputs that differ",
      terms.some((column) => column.length)
        ? [
            sideBySide(names(), terms),
            note(
              "Rates and shares are decimals.",
              terms.some((column) => column.length === MOST_DIFFERENCES) && " Only the first differences are listed.",
            ),
          ]
        : note("These jobs have the same inputs."),
    ),
  ];
}

/** A warning that some of the jobs lack says whose it is. */
export function warningsOfEach(jobs, names) {
  const lists = jobs.map(({ result }) => result?.warnings ?? []);
  const isShared = ({ message }) => lists.every((own) => own.some((each) => each.message === message));
  const owned = (each, index) => (isShared(each) ? each : { ...each, message: `${names[index]}: ${each.message}` });
  return warnings(lists.flatMap((own, index) => own.map((each) => owned(each, index))));
}
