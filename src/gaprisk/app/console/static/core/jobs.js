// Starting jobs and following them.

import { get, post, Refusal } from "./api.js";
import { action, fill, h } from "./dom.js";
import { duration } from "./format.js";
import { words } from "./names.js";

export const unfinished = (job) => ["queued", "running"].includes(job.status);
export const routeOf = (job) => `${job.kind}s`;

const brief = (path, options) => get(path, { query: { bulk: false }, ...options });

/** A large book's contracts run to 50 MB, so they are left out here, and read a page at a time. */
function completed(job, signal) {
  const risk = job.result?.risk;
  // An earlier version counted the distribution as bulk.
  const lacksChart = risk?.loss_probability?.value > 0 && !risk.distribution;
  const isEnough = job.kind === "valuation" && job.request.book_id && !lacksChart;
  return isEnough ? job : get(`jobs/${job.id}`, { signal });
}

/** The job that an address names, if it names one. */
export const named = async (route, id, signal) =>
  id ? completed(await brief(`${route}/${encodeURIComponent(id)}`, { signal }), signal) : null;

/**
 * A function from the share done to the seconds left, which is null until the pace is known.
 * The pace is counted from the first sign of progress, so waiting and compiling do not distort it.
 */
export function pace(clock = () => performance.now() / 1000) {
  let first;
  return (share) => {
    if (!share) return null;
    // A job starts again when its worker is lost.
    if (!first || share < first.share) first = { share, time: clock() };
    const elapsed = clock() - first.time;
    return share > first.share && elapsed >= 1 ? (elapsed * (1 - share)) / (share - first.share) : null;
  };
}

export const timeLeft = (seconds) => (seconds == null ? null : `about ${duration(seconds)} left`);

/** Shows the jobs' progress and a cancel button in `place`, and returns them once they have ended. */
export async function follow(jobs, place, signal, { reveal = true } = {}) {
  jobs = [...jobs];
  const bar = h("progress", { max: 1, ariaLabel: "Progress" });
  const text = h("span", { role: "status" });
  const [left, secondsLeft] = [h("span.muted"), pace()];
  const cancel = () => Promise.all(jobs.filter(unfinished).map((job) => post(`${routeOf(job)}/${job.id}/cancel`)));
  const panel = h(".card.progress", text, bar, left, action("Cancel", cancel));
  signal.throwIfAborted();
  fill(place, jobs.some(unfinished) && panel);
  if (reveal) panel.scrollIntoView({ block: "nearest" });
  try {
    for (const index of jobs.keys()) {
      while (unfinished(jobs[index])) {
        const share = jobs.reduce((sum, job) => sum + job.progress, 0) / jobs.length;
        bar.value = share;
        fill(text, jobs[index].status === "queued" ? "Waiting for a worker" : `Running, ${Math.floor(100 * share)}%`);
        fill(left, timeLeft(secondsLeft(share)));
        const job = await brief(`jobs/${jobs[index].id}`, { wait: 1, signal });
        jobs[index] = unfinished(job) ? job : await completed(job, signal);
      }
    }
  } finally {
    panel.remove();
  }
  return jobs;
}

/** Throws unless the job has a result. */
export function succeeded(job) {
  if (job.status === "succeeded") return job;
  throw job.error ? new Refusal(job.error) : new Error(`The ${words(job.kind).toLowerCase()} was cancelled.`);
}

export async function run(route, request, place, signal, options) {
  const started = await post(route, request);
  const [job] = await follow([started], place, signal, options);
  return succeeded(job);
}
