// The list of jobs.

import { get, post } from "../core/api.js";
import { action, address, attempts, card, empty, fill, go, h, heading, problem, remember } from "../core/dom.js";
import { unfinished } from "../core/jobs.js";
import { choice, group, text } from "../forms/controls.js";
import { PRESETS } from "../forms/presets.js";
import { jobsTable, VIEWS } from "../results/job.js";

async function example() {
  go(`jobs/${(await post("simulations", { ...PRESETS[0][1], label: "Example (made up)" })).id}`);
}

export async function jobsPage({ query, signal: pageSignal }) {
  const filters = group({
    kind: choice("Kind", Object.keys(VIEWS), { blank: "All" }),
    status: choice("Status", ["queued", "running", "succeeded", "failed", "cancelled"], { blank: "All" }),
    label: text("Label", { blank: "The whole label" }),
  });
  filters.set(Object.fromEntries(query));
  const output = h(".stack");
  const next = attempts(pageSignal);
  let cursor = query.get("cursor");

  async function load(signal = next()) {
    const chosen = { ...filters.get(), cursor };
    try {
      const { items, next_cursor } = await get("jobs", { query: chosen, signal });
      remember("jobs", chosen);
      const page = (text, at) => h("a.button", { href: address("jobs", { ...chosen, cursor: at }) }, text);
      // Drawing the list again would take the keyboard's place in it.
      const focused = output.contains(document.activeElement) && document.activeElement.href;
      fill(
        output,
        items.length
          ? card(
              null,
              jobsTable(items),
              h(".actions", cursor && page("Newest"), next_cursor && page("Older", next_cursor)),
            )
          : Object.values(chosen).some(Boolean)
            ? empty("No job matches", "A label must match in full.", h("a.button", { href: "#/jobs" }, "Show all jobs"))
            : empty(
                "No jobs yet",
                "Simulations, fits, backtests and valuations are kept here, each at its own address.",
                h("a.button.primary", { href: "#/price" }, "Price a guarantee"),
                action("Run a made-up example", example),
              ),
      );
      [...output.querySelectorAll("a")].find((each) => each.href === focused)?.focus();
      if (items.some(unfinished)) setTimeout(() => signal.aborted || load(signal), 2000);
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
    heading("Jobs", "Newest first. Times are local."),
    h(".fields.filters", { oninput, role: "search" }, filters.node),
    output,
  ];
}
