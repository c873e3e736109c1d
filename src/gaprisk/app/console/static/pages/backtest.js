// Replaying strategies through history. Each strategy is a job of its own.

import { newest, post } from "../core/api.js";
import { action, attempts, empty, fill, go, h, heading, note, problem, remember } from "../core/dom.js";
import { examplePrices } from "../core/examples.js";
import { follow, named, succeeded } from "../core/jobs.js";
import { contractNames } from "../core/names.js";
import { csvButton, printButton, requestPanel } from "../core/share.js";
import { choice, day, group, keeping, number, section, text, variant } from "../forms/controls.js";
import { ASSET_SERIES } from "../forms/families.js";
import { form } from "../forms/form.js";
import * as terms from "../forms/terms.js";
import { backtestView } from "../results/backtest.js";
import { jobResult, jobTools } from "../results/job.js";
import { warningsOfEach } from "../results/jobs.js";

const TITLE = ["Backtest", "How strategies would have fared on past prices."];
const FIRST = {
  strategies: [
    { type: "cppi", multiplier: 5 },
    { type: "tipp", multiplier: 3, protection: 0.85 },
  ],
  contract: { ...terms.CONTRACT, guarantee: 90 },
};

const replays = () =>
  variant("Replay from", {
    none: ["The first date"],
    starts: ["Every start", () => keeping(group({ every: number("One start every", "rows") })), { every: 5 }],
    out_of_sample: [
      "Rolling forecasts, out of sample",
      () =>
        keeping(
          group({
            family: choice("Family", ["gbm", "merton", "kou", "gumbel", "best", "gou", "garch"]),
            window: number("Fitted to the last", "years", { usual: 3 }),
            step: number("One forecast every", "years", { blank: "Maturity", wide: true }),
          }),
        ),
    ],
  });

function formOf(jobs) {
  const { request } = jobs[0];
  const type = ["starts", "out_of_sample"].find((name) => request[name]);
  return {
    ...request,
    replays: type && { type, ...request[type] },
    strategies: jobs.map((job) => job.request.contract.strategy),
    model: jobs.find((job) => job.request.model)?.request.model,
  };
}

function controls(series, rates) {
  const pastRates = {
    dataset: ["Past rates", () => keeping(group({ dataset_id: terms.datasetChoice("Rates", rates) }), ["version"])],
  };
  return group(
    {
      data: section(
        "History",
        group({ dataset_id: terms.datasetChoice("Prices", series), start: day("From"), end: day("To") }),
      ),
      replays: replays(),
      strategies: terms.strategies(),
      contract: terms.contract({ withStrategy: false }),
      market: terms.market(rates.length ? pastRates : {}),
    },
    {
      "OBPI and label": {
        model: group({ volatility: number("OBPI's volatility", "% a year", { usual: 0.2 }) }),
        label: text("Label"),
      },
    },
  );
}

function together(jobs) {
  const names = contractNames(jobs.map((job) => job.request.contract));
  const figures = Object.fromEntries(
    jobs.map(({ result: { replay, starts, warnings } }, index) => [
      names[index],
      { ...replay, series: null, starts: starts && { ...starts, lives: null }, warnings },
    ]),
  );
  return [
    [csvButton("backtests", figures), printButton()],
    [
      warningsOfEach(jobs, names),
      backtestView(...jobs),
      requestPanel("backtests", jobs[0].request),
      note(`The inputs and the request are those of ${names[0]}. Each strategy's name in the table leads to its own.`),
    ],
  ];
}

export async function backtestPage({ query, signal: pageSignal }) {
  const ids = query.get("jobs")?.split(",").filter(Boolean).slice(0, 8) ?? [];
  const [datasets, ...jobs] = await Promise.all([
    newest("datasets", { limit: 1000 }, pageSignal),
    ...ids.map((id) => named("backtests", id, pageSignal)),
  ]);
  const series = datasets.filter(({ kind }) => ASSET_SERIES.includes(kind));
  if (!series.length) {
    return [
      heading(...TITLE),
      empty(
        "No price history yet",
        "Upload one first, or look around with example data, which is made up.",
        h("a.button.primary", { href: "#/fit" }, "Upload prices"),
        action("Use made-up prices", async () => go("backtest", { dataset: (await examplePrices()).id })),
      ),
    ];
  }
  const [status, output, tools] = [h(".stack"), h(".stack"), h(".actions")];
  const next = attempts(pageSignal);
  let atFault = 0;

  async function watch(started, signal) {
    output.inert = tools.inert = true;
    const done = await follow(started, status, signal);
    atFault = done.findIndex((job) => !job.result);
    done.forEach(succeeded);
    const [buttons, content] = done.length > 1 ? together(done) : [jobTools(done[0]), jobResult(done[0])];
    fill(tools, buttons);
    fill(output, content);
    output.inert = tools.inert = false;
  }

  const first = jobs.length ? formOf(jobs) : { ...FIRST, data: { dataset_id: query.get("dataset") } };
  const editor = form(
    controls(
      series,
      datasets.filter(({ kind }) => kind === "rates"),
    ),
    {
      async "Run backtest"({ strategies, contract, model, replays: { type, ...replays } = {}, ...rest }) {
        const [signal, started] = [next(), []];
        const label = series.find(({ id }) => id === rest.data.dataset_id)?.name;
        for (const [index, strategy] of strategies.entries()) {
          atFault = index;
          const calls = strategy.type === "obpi" &&
            type !== "out_of_sample" && { model: { type: "jump_diffusion", volatility: 0.2, ...model } };
          const request = {
            label,
            ...rest,
            ...calls,
            ...(type && { [type]: replays }),
            contract: { ...contract, strategy },
          };
          started.push(await post("backtests", request));
        }
        signal.throwIfAborted();
        remember("backtest", { jobs: started.map((job) => job.id).join() });
        await watch(started, signal);
      },
    },
    {
      first,
      locate: (pointer) =>
        pointer
          .replace("/contract/strategy", `/strategies/${atFault}`)
          .replace(/^\/(starts|out_of_sample)/, "/replays"),
    },
  );

  if (jobs.length) watch(jobs, next()).catch((error) => fill(status, problem(error)));
  else {
    fill(
      output,
      empty(
        "Choose the history and the strategies",
        "Each contract starts on the first date and runs to its maturity.",
        action("Replay these strategies", editor.submit, ".primary"),
      ),
    );
  }
  return [heading(...TITLE, tools), h(".split", editor.node, h(".stack", status, output))];
}
