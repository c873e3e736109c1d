// Pricing a guarantee: at once where the service has an instant answer, and otherwise by simulation.

import { post } from "../core/api.js";
import { charts } from "../core/charts.js";
import {
  action,
  attempts,
  card,
  empty,
  fill,
  h,
  heading,
  link,
  note,
  problem,
  remember,
  warnings,
} from "../core/dom.js";
import { estimate } from "../core/format.js";
import { follow, named, run, succeeded } from "../core/jobs.js";
import { words } from "../core/names.js";
import { csvButton, fileName, printButton, requestPanel, servedCsvButton } from "../core/share.js";
import { choice, flag, group, number } from "../forms/controls.js";
import { form } from "../forms/form.js";
import { PRESETS } from "../forms/presets.js";
import { hasRiders } from "../forms/riders.js";
import * as terms from "../forms/terms.js";
import { foldedAssetRisk } from "../results/asset.js";
import { fanChart, figureTables, headline, lossChart, method, outcomeChart, sweepChart } from "../results/risk.js";

const SWEEP = "The fee against the multiplier";
const FRICTIONS = ["min_exposure", "max_trade", "band", "transaction_cost", "management_fee", "execution_lag"];

// The terms survive a visit to another page, so that a fit is priced on the contract that the user was working on.
let lastTerms = PRESETS[0][1];

/** Spares the requests that would surely be refused. The service has the last word. */
function mayBeInstant({ model, market, contract }, fits) {
  const { type, arrivals } = fits.find((fit) => fit.id === model.id)?.result.model ?? model;
  const isCapped = arrivals && (contract.max_exposure ?? Infinity) < contract.strategy.multiplier;
  const suitsTrading = contract.rebalancing === "continuous" ? !isCapped : arrivals?.type !== "hawkes";
  return (
    type === "jump_diffusion" &&
    suitsTrading &&
    typeof market.rate === "number" &&
    contract.strategy.type === "cppi" &&
    (contract.floor?.type ?? "bond") === "bond" &&
    !hasRiders(contract) &&
    !FRICTIONS.some((name) => contract[name])
  );
}

const needsSimulation = (error) => ["needs_simulation", "needs_simulated_sweep"].includes(error.errors?.[0]?.code);
const multiplierOf = ({ strategy }) => strategy.multiplier ?? strategy.base_multiplier;

function sweepOf({ model, market, contract }) {
  const own = multiplierOf(contract);
  const step = Math.max(Math.round(own / 5), 1);
  const values = [...new Set([own, ...[2, 3, 4, 5, 6, 7, 8, 10].map((each) => each * step)])].sort((a, b) => a - b);
  return { model, market, contract, vary: { type: "multiplier", values: values.filter((each) => each <= 1000) } };
}

function withFit({ id, result }) {
  const reference = { type: "calibration", id };
  if (terms.isRateModel(result.model)) return { ...lastTerms, market: { ...lastTerms.market, rate: reference } };
  return { ...lastTerms, model: reference, market: result.market ?? lastTerms.market };
}

/** `fitWarnings` says the same, with a link. */
const notAboutFits = (all) => all.filter(({ code }) => code !== "calibration_has_warnings");

/** A price is no better than the fits behind it. */
function fitWarnings({ model, market }, fits) {
  const doubtful = fits.filter(({ id, result }) => [model.id, market.rate.id].includes(id) && result.warnings.length);
  return doubtful.map(({ id, result }) =>
    h(
      ".notice.warning",
      "These figures rest on ",
      link(`#/jobs/${id}`, `a ${words(result.family)} fit`),
      " that has warnings.",
    ),
  );
}

export async function pricePage({ query, signal: pageSignal }) {
  const [fits, job, sweep, fit] = await Promise.all([
    terms.storedFits(pageSignal),
    named("simulations", query.get("job"), pageSignal),
    named("sweeps", query.get("sweep"), pageSignal),
    named("calibrations", query.get("fit"), pageSignal),
  ]);
  if (fit && !fits.some((each) => each.id === fit.id)) fits.push(succeeded(fit));
  const first = job ? job.request : fit ? withFit(fit) : (JSON.parse(query.get("terms")) ?? lastTerms);

  const [status, output, tools] = [h(".stack"), h(".stack"), h(".actions")];
  const next = attempts(pageSignal);
  const presets = choice(
    "Preset",
    PRESETS.map(([name], index) => [index, name]),
    { blank: "Your own terms", wide: true },
  );
  const controls = group(
    { contract: terms.contract(), model: terms.model(fits), market: terms.market(terms.rateModels(fits)) },
    {
      "Levels and simulation": {
        ...terms.sampling(),
        target_relative_error: number("Or a target error", "% of fee", { blank: "None" }),
        variance_reduction: flag("Variance reduction", true),
      },
    },
  );
  const editor = form(controls, { "Run simulation": simulate }, { first, before: presets.node });
  presets.set(first === PRESETS[0][1] ? 0 : undefined);
  // In a narrow window the figures lie below the form, so its button bar shows the fee.
  const glance = h("button.link.glance", { type: "button", onclick: () => output.scrollIntoView() });
  editor.node.querySelector(".submit .actions").append(glance);
  let timer, running;

  /** Figures that no longer match the form must not pass for its answer. */
  function outdate() {
    clearTimeout(timer);
    output.inert = tools.inert = glance.hidden = true;
    fill(status);
    return next();
  }

  function show(route, request, result, download, sweepPlace, ...more) {
    const invitation =
      !result.run &&
      empty(
        "The fund through time",
        "A simulation adds the investor's view, and checks these figures.",
        action("Simulate", editor.submit),
      );
    fill(tools, more, download, printButton());
    fill(
      output,
      warnings(notAboutFits(result.warnings)),
      fitWarnings(request, fits),
      headline(result, request.contract.guarantee),
      note(method(result)),
      charts(lossChart(result), sweepPlace, outcomeChart(result, request.contract), fanChart(result) ?? invitation),
      figureTables(result),
      foldedAssetRisk(fits.find(({ id }) => id === request.model.id)?.result.model ?? request.model, request),
      requestPanel(route, request),
    );
    fill(glance, "Fee ", estimate(result.price?.gap_fee, { relativeError: result.relative_error }), " ↓");
    output.inert = tools.inert = glance.hidden = false;
  }

  /** The chart's place, which `find` fills in its own time. */
  function sweepPlace(contract, find) {
    if (multiplierOf(contract) == null) return null;
    const place = h(".slot");
    const draw = (result) =>
      fill(
        place,
        sweepChart(result, multiplierOf(contract)),
        warnings(notAboutFits(result.warnings).filter(({ message }) => !output.textContent.includes(message))),
      );
    fill(place, card(SWEEP, note("Working…")));
    find(place).then(draw, (error) => fill(place, card(SWEEP, problem(error))));
    return place;
  }

  async function update({ orSimulate = false } = {}) {
    const signal = outdate();
    const value = editor.read();
    if (!value) return fill(status, h(".notice", "Mend the marked field to see the figures."));
    lastTerms = value;
    remember("price", { terms: JSON.stringify(value) });
    const request = { model: value.model, market: value.market, contract: value.contract, levels: value.levels };
    try {
      if (mayBeInstant(value, fits)) {
        const result = await post("analytics/gap-risk", request, { signal });
        const swept = sweepPlace(value.contract, () => post("analytics/sweep", sweepOf(value), { signal }));
        return show("analytics/gap-risk", request, result, csvButton("gap-risk", result), swept);
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!needsSimulation(error)) {
        editor.blame(error);
        return fill(status, h(".notice", "These terms could not be priced. The form says why."));
      }
    }
    if (orSimulate) return editor.submit();
    fill(
      status,
      h(".notice.prompt", "These terms have no instant answer.", action("Simulate", editor.submit, ".primary")),
    );
  }

  async function simulate(value) {
    const signal = outdate();
    lastTerms = value;
    const started = await post("simulations", value);
    // The run that this one replaces would only keep it waiting.
    if (running) post(`simulations/${running.id}/cancel`).catch(() => {});
    running = started;
    signal.throwIfAborted();
    remember("price", { job: started.id });
    watch(started, signal, { startSweep: true });
  }

  async function watch(started, signal, { startSweep = false } = {}) {
    try {
      const { id, request, result } = succeeded((await follow([started], status, signal))[0]);
      running = null;
      lastTerms = request;
      const swept = sweepPlace(request.contract, async (place) => {
        const body = sweepOf(request);
        const instant =
          mayBeInstant(request, fits) &&
          (await post("analytics/sweep", body, { signal }).catch((error) =>
            needsSimulation(error) ? null : Promise.reject(error),
          ));
        if (instant) return instant;
        if (sweep && !startSweep) return succeeded(sweep).result;
        if (!startSweep) {
          const advice = "This takes a simulation of its own.";
          await new Promise((resolve) => fill(place, empty(SWEEP, advice, action("Draw the curve", resolve))));
        }
        const sampling = { outputs: ["price"], paths: Math.min(result.run.paths, 50_000), seed: request.seed };
        const done = await run("sweeps", { ...body, ...sampling, label: request.label }, place, signal, {
          reveal: false,
        });
        remember("price", { job: id, sweep: done.id });
        return done.result;
      });
      const download = servedCsvButton(fileName(started), `simulations/${id}/csv`);
      show("simulations", request, result, download, swept, link(`#/jobs/${id}`, "Open the job"));
    } catch (error) {
      if (signal.aborted) return;
      running = null;
      if (error.errors?.length) editor.blame(error);
      fill(status, problem(error));
    }
  }

  editor.node.addEventListener("input", ({ target }) => {
    if (target !== presets.input) {
      presets.set(undefined);
      const signal = outdate();
      timer = setTimeout(() => signal.aborted || update(), 250);
    } else if (presets.get() !== undefined) {
      editor.set(PRESETS[presets.get()][1]);
      update({ orSimulate: true });
    }
  });
  if (job) watch(job, next());
  else update({ orSimulate: Boolean(fit) });

  return [
    heading("Price a guarantee", "What the issuer should charge for the gap, and what it stands to lose.", tools),
    h(".split", editor.node, h(".stack", status, output)),
  ];
}
