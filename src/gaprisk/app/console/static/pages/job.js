// One job, at its own address.

import { post, send } from "../core/api.js";
import { action, address, go, h, heading, link, problem } from "../core/dom.js";
import { duration, moment } from "../core/format.js";
import { follow, named, routeOf, unfinished } from "../core/jobs.js";
import { words } from "../core/names.js";
import { requestPanel } from "../core/share.js";
import { jobResult, jobTools, statusOf } from "../results/job.js";
import { modelOfJob } from "../results/jobs.js";

function editor({ id, kind, request }) {
  if (kind === "simulation") return address("price", { job: id });
  if (kind === "comparison") {
    if (request.models) return null;
    // The form has one contract for all its strategies.
    const terms = new Set(request.contracts.map((each) => JSON.stringify({ ...each, strategy: null })));
    return terms.size === 1 && address("compare", { job: id });
  }
  if (kind === "valuation") return request.book_id && address(`books/${request.book_id}`, { job: id });
  if (!request.data?.dataset_id) return null;
  return kind === "backtest"
    ? address("backtest", { jobs: id })
    : address(`fit/${request.data.dataset_id}`, { job: id });
}

/** Until the job ends, the progress bar tells its status. */
function ending(job) {
  const seconds = job.result && (Date.parse(job.finished_at) - Date.parse(job.started_at)) / 1000;
  return !unfinished(job) && [seconds >= 1 && ` · took ${duration(seconds)}`, " ", statusOf(job)];
}

export async function jobPage({ id, signal, reload }) {
  const job = await named("jobs", id, signal);
  const route = routeOf(job);
  const status = h(".stack");
  if (unfinished(job)) follow([job], status, signal).then(reload, (error) => status.append(problem(error)));

  async function remove() {
    if (!confirm(`Delete this ${words(job.kind).toLowerCase()} and its result?`)) return;
    await send("DELETE", `${route}/${id}`);
    go("jobs");
  }
  const again = async () => go(`jobs/${(await post(route, job.request)).id}`);
  const stopped = !job.result && !unfinished(job);
  const [href, model] = [editor(job), modelOfJob(job)];
  return [
    heading(
      job.label ?? (job.kind === "calibration" ? `${model} fit` : words(job.kind)),
      [
        link("#/jobs", "Jobs"),
        ` · ${words(job.kind)} · `,
        model && [model, " · "],
        moment(job.created_at),
        ending(job),
      ],
      job.result && jobTools(job),
      stopped && action("Run again", again),
      href && h("a.button", { href }, "Change the inputs"),
      action("Delete", remove),
    ),
    status,
    stopped &&
      (job.error
        ? problem({ message: job.error.detail })
        : h(".notice", "This job was cancelled, so it has no result.")),
    job.result ? jobResult(job) : requestPanel(route, job.request),
  ];
}
