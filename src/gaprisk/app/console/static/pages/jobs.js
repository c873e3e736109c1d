// The list of jobs, and some of them side by side.

import { get, post } from "../core/api.js";
import { action, address, attempts, card, empty, fill, go, h, heading, link, problem, remember } from "../core/dom.js";
import { named, pace, timeLeft, unfinished } from "../core/jobs.js";
import { words } from "../core/names.js";
import { printButton } from "../core/share.js";
import { choice, group, text } from "../forms/controls.js";
import { PRESETS } from "../forms/presets.js";
import { VIEWS } from "../results/job.js";
import { jobsSideBySide, jobsTable } from "../results/jobs.js";

const MOST_COMPARED = 6;

async function example() {
  go(`jobs/${(await post("simulations", { ...PRESETS[0][1], label: "Example (made up)" })).id}`);
}

export async function sideBySidePage({ query, signal }) {
  const ids = query.get("ids")?.split(",").filter(Boolean).slice(0, MOST_COMPARED) ?? [];
  if (ids.length < 2) throw new Error("Tick two or more jobs in the list of jobs.");
  const jobs = await Promise.all(ids.map((id) => named("jobs", id, signal)));
  return [heading("Jobs side by side", link("#/jobs", "Jobs"), printButton()), jobsSideBySide(jobs)];
}

/** A tick box for each job, and the button that compares those ticked. Ticks outlast a change of filter. */
function selection() {
  const ticked = new Set();
  const hint = h("span.muted", { role: "status" });
  const onclick = () => go("jobs/side-by-side", { ids: [...ticked].join() });
  const button = h("button", { type: "button", onclick }, "Compare side by side");
  function update() {
    button.disabled = ticked.size < 2 || ticked.size > MOST_COMPARED;
    fill(hint, button.disabled ? `Tick 2 to ${MOST_COMPARED} jobs` : `${ticked.size} jobs ticked`);
  }
  function box({ id, kind, label }) {
    function onchange() {
      if (!ticked.delete(id)) ticked.add(id);
      update();
    }
    const ariaLabel = `Tick ${label ?? words(kind)}`;
    return h("input", { type: "checkbox", value: id, checked: ticked.has(id), ariaLabel, onchange });
  }
  update();
  return { box, tools: [hint, button] };
}

/** A function that gives a running job's time left, from the pace between one look at the list and the next. */
function timesLeft() {
  const paces = new Map();
  return ({ id, status, progress }) => {
    if (status !== "running") return null;
    if (!paces.has(id)) paces.set(id, pace());
    return [" ", h("span.spread", timeLeft(paces.get(id)(progress)))];
  };
}

/** Drawing the list again would take the keyboard's place in it. */
function keepingFocus(place, draw) {
  const identity = (node) => node.href || node.value || node.textContent;
  const focused = place.contains(document.activeElement) && identity(document.activeElement);
  draw();
  [...place.querySelectorAll("a, input, button")].find((each) => identity(each) === focused)?.focus();
}

function noJobs(isFiltered) {
  if (isFiltered)
    return empty(
      "No job matches",
      "Try a shorter part of the label.",
      h("a.button", { href: "#/jobs" }, "Show all jobs"),
    );
  return empty(
    "No jobs yet",
    "Simulations, fits, backtests and valuations are kept here, each at its own address.",
    h("a.button.primary", { href: "#/price" }, "Price a guarantee"),
    action("Run a made-up example", example),
  );
}

export async function jobsPage({ query, signal: pageSignal }) {
  const filters = group({
    label: text("Label", { blank: "Any part of it" }),
    kind: choice("Kind", Object.keys(VIEWS), { blank: "All" }),
    status: choice("Status", ["queued", "running", "succeeded", "failed", "cancelled"], { blank: "All" }),
  });
  filters.set(Object.fromEntries(query));
  const output = h(".stack");
  const next = attempts(pageSignal);
  const { box, tools } = selection();
  const options = { order: {}, before: box, remark: timesLeft() };
  let cursor = query.get("cursor");

  function list({ items, next_cursor: older }, chosen) {
    const page = (text, at) => h("a.button", { href: address("jobs", { ...chosen, cursor: at }) }, text);
    const remark = (cursor || older) && h("span.muted", `A heading sorts the ${items.length} jobs on this page.`);
    return card(
      null,
      jobsTable(items, options),
      h(".actions", cursor && page("Newest"), older && page("Older", older), remark),
    );
  }

  async function load(signal = next()) {
    const chosen = { ...filters.get(), cursor };
    const { label, ...rest } = chosen;
    try {
      const jobs = await get("jobs", { query: { ...rest, label_contains: label }, signal });
      remember("jobs", chosen);
      keepingFocus(output, () =>
        fill(output, jobs.items.length ? list(jobs, chosen) : noJobs(Object.values(chosen).some(Boolean))),
      );
      if (jobs.items.some(unfinished)) setTimeout(() => signal.aborted || load(signal), 2000);
    } catch (error) {
      if (!signal.aborted) fill(output, problem(error));
    }
  }

  function oninput() {
    cursor = null;
    load();
  }
  await load();
  return [
    heading("Jobs", "Newest first. Times are local.", tools),
    h(".fields.filters", { oninput, role: "search" }, filters.node),
    output,
  ];
}
