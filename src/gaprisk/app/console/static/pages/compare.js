// Strategies on the same simulated paths.

import { post } from "../core/api.js";
import { action, attempts, empty, fill, h, heading, problem, remember } from "../core/dom.js";
import { follow, named, succeeded } from "../core/jobs.js";
import { group } from "../forms/controls.js";
import { form } from "../forms/form.js";
import * as terms from "../forms/terms.js";
import { jobResult, jobTools } from "../results/job.js";

const FIRST = {
  strategies: [
    { type: "cppi", multiplier: 3 },
    { type: "cppi", multiplier: 6 },
    { type: "constant_mix", weight: 0.4 },
  ],
  contract: { ...terms.CONTRACT, rebalancing: "monthly" },
  model: { ...terms.MERTON, real_world: { type: "expected_return", expected_return: 0.07 } },
};

const locate = (pointer) =>
  pointer.replace(/^\/contracts\/(\d+)\/strategy/, "/strategies/$1").replace(/^\/contracts\/\d+/, "/contract");

export async function comparePage({ query, signal: pageSignal }) {
  const [fits, job] = await Promise.all([
    terms.storedFits(pageSignal),
    named("comparisons", query.get("job"), pageSignal),
  ]);
  const [status, output, tools] = [h(".stack"), h(".stack"), h(".actions")];
  const next = attempts(pageSignal);

  async function watch(started, signal) {
    output.inert = tools.inert = true;
    const done = succeeded((await follow([started], status, signal))[0]);
    fill(tools, jobTools(done));
    fill(output, jobResult(done));
    output.inert = tools.inert = false;
  }

  const controls = group(
    {
      strategies: terms.strategies(),
      contract: terms.contract({ withStrategy: false }),
      model: terms.model(fits),
      market: terms.market(terms.rateModels(fits)),
    },
    { "Levels and simulation": terms.sampling() },
  );
  const contracts = job?.request?.contracts;
  const editor = form(
    controls,
    {
      async Compare({ strategies, contract, ...rest }) {
        const signal = next();
        const started = await post("comparisons", {
          ...rest,
          contracts: strategies.map((strategy) => ({ ...contract, strategy })),
        });
        signal.throwIfAborted();
        remember("compare", { job: started.id });
        await watch(started, signal);
      },
    },
    {
      locate,
      first: job
        ? { ...job.request, contract: contracts[0], strategies: contracts.map((each) => each.strategy) }
        : FIRST,
    },
  );

  if (job) watch(job, next()).catch((error) => fill(status, problem(error)));
  else {
    fill(
      output,
      empty(
        "Choose the strategies",
        "Each runs on the same paths, so even small differences show. " +
          "The terms in the form are a made-up example.",
        action("Compare these strategies", editor.submit, ".primary"),
      ),
    );
  }
  return [
    heading("Compare strategies", "What each costs the issuer and earns the investor, under one model.", tools),
    h(".split", editor.node, h(".stack", status, output)),
  ];
}
