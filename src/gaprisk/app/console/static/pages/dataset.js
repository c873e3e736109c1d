// One dataset: how it was read, and the models fitted to it.

import { get, send } from "../core/api.js";
import { BLUE, chart, dots, line } from "../core/charts.js";
import {
  action,
  address,
  attempts,
  card,
  facts,
  fill,
  go,
  h,
  heading,
  link,
  note,
  remember,
  warnings,
} from "../core/dom.js";
import { exact, percent, number as rounded } from "../core/format.js";
import { named, run } from "../core/jobs.js";
import { words } from "../core/names.js";
import { datasetName, withdrawButton } from "../core/records.js";
import { table } from "../core/table.js";
import { choice, day, group, number, section, text } from "../forms/controls.js";
import { FAMILIES, METHODS } from "../forms/families.js";
import { datasetKind, datasetOptions } from "../forms/files.js";
import { form } from "../forms/form.js";
import { storedFits } from "../forms/terms.js";
import { jobResult, jobTools } from "../results/job.js";
import { additionCard, mendingPrompts } from "./additions.js";
import { addDataset, span, uploads } from "./fit.js";

const SEPARATORS = { ",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces" };

function readingCard(dataset) {
  const { reading, chain, first, last } = dataset;
  const shown = ({ value }) => (dataset.kind === "prices" ? exact(Number(value.toPrecision(7))) : percent(value, 4));
  const named = (name) => name && words(name);
  return card(
    "How it was read",
    facts([
      ["Holds", words(dataset.kind)],
      [chain ? "Quotes" : "Observations", exact(dataset.count)],
      ["Dates", span(dataset)],
      ["First and last value", first && `${shown(first)} and ${shown(last)}`],
      ["Observations a year", dataset.per_year && exact(dataset.per_year)],
      ["Spot", chain?.spot && exact(chain.spot)],
      ["Expiries", chain?.expiries.length],
      ["Products", chain?.roots.join(", ")],
      ["Column", reading.column],
      ["Date column", reading.date_column],
      ["Sheet", reading.sheet],
      ["Date order", named(reading.date_order)],
      ["Decimal mark", named(reading.decimal)],
      ["Unit", named(reading.unit)],
      ["Separator", SEPARATORS[reading.separator] ?? reading.separator],
      ["Encoding", reading.encoding],
      ["Time zone", reading.time_zone],
      ["Rates were per", named(reading.rate_per)],
      ["Returns counted from", reading.cumulative ? "The start" : null],
      ["Thinned out to", named(reading.mending?.resample)],
      ["Mended on", reading.mended?.join(", ")],
      ...reading.skipped.map(({ reason, count, rows }) => [
        `Skipped: ${reason.replace("_", " ")}`,
        `${count > 1 ? `${exact(count)} rows:` : "Row"} ${rows.slice(0, 5).join(", ")}${count > 5 ? ", …" : ""}`,
      ]),
    ]),
  );
}

function dataChart({ kind, reading }, items) {
  if (kind === "option_chain") {
    const quotes = (type) => {
      const some = items.filter((quote) => quote.type === type);
      return dots(
        some.map((q) => q.strike),
        some.map((q) => (q.bid + q.ask) / 2),
        { name: `${words(type)}s`, marker: { size: 4 } },
      );
    };
    return chart("The quotes", [quotes("call"), quotes("put")], { x: { title: "Strike" }, y: { title: "Mid price" } });
  }
  const values = items.map(({ value }) => value);
  const wide = kind === "prices" && values.some((value) => value > 30 * values[0]);
  return chart(
    "The series",
    [
      line(
        items.map(({ date }, index) => date ?? index),
        values,
        { line: { width: 1.2, color: BLUE } },
      ),
    ],
    {
      y: {
        title: reading.column ?? words(kind),
        tickformat: kind === "prices" ? "" : ".1~%",
        ...(wide && { type: "log", dtick: "D2", tickformat: ",~r" }),
      },
    },
  );
}

function correction(dataset) {
  const held = uploads.get(dataset.id);
  if (!held)
    return h(".unprinted", note("Misread? ", link("#/fit", "Upload the file again"), ", and say how to read it."));
  const { "How to read it": reading, ...folds } = datasetOptions(dataset.reading.columns);
  const editor = form(
    group({ kind: datasetKind(), ...reading }, folds),
    {
      async "Read it again"(options) {
        const again = await addDataset(held.file, { ...options, name: dataset.name });
        // The service keeps the first reading if a job already refers to it.
        await send("DELETE", `datasets/${dataset.id}`).catch((error) => error.status === 409 || Promise.reject(error));
        location.replace(address(`fit/${again.id}`));
      },
    },
    { first: held.options },
  );
  return h("details.card.unprinted", h("summary", "Misread? Correct it"), editor.node);
}

function fitControls({ kind }) {
  const family = (names) => choice("Family", names, { wide: true });
  if (kind === "option_chain") {
    return group(
      { family: family(FAMILIES.option_chain) },
      {
        "Quotes and weights": {
          filters: group({
            min_days: number("Shortest expiry", "days", { usual: 14 }),
            max_days: number("Longest expiry", "days", { usual: 730 }),
            max_moneyness: number("Strikes within", "% of spot", { usual: 0.4 }),
            max_spread: number("Widest spread", "money", { blank: "Auto" }),
          }),
          weights: choice("Weights", ["equal", "vega", "spread"], { usual: "equal" }),
          spot: number("Spot", "money", { blank: "Auto" }),
          rate: number("Rate", "% a year", { blank: "Parity" }),
          dividend_yield: number("Dividend yield", "% a year", { blank: "Parity" }),
        },
      },
    );
  }
  const methods = kind === "rates" ? ["mle"] : METHODS;
  return group(
    {
      family: family(FAMILIES[kind] ?? FAMILIES.series),
      data: group({ start: day("From"), end: day("To") }),
    },
    {
      "Method and label": {
        method: choice("Method", methods, { blank: "The family's usual", wide: true }),
        bootstrap: number("Bootstrap", "samples", { usual: 0 }),
        label: text("Label"),
      },
    },
  );
}

function fitsTable(dataset, fits) {
  const rows = fits.map(({ id, request: { data }, result }) => [
    link(address(`fit/${dataset.id}`, { job: id }), words(result.family)),
    ...(dataset.chain
      ? [exact(result.observations), rounded(result.goodness_of_fit.rmse, 3), percent(result.goodness_of_fit.arpe, 2)]
      : [
          words(result.method),
          data.start || data.end ? `${data.start ?? "Start"} to ${data.end ?? "end"}` : "All",
          exact(result.observations),
          exact(Math.round(result.aic)),
          exact(Math.round(result.bic)),
        ]),
    result.warnings.length,
  ]);
  const header = dataset.chain
    ? ["Quotes", "RMSE", "Volatility error"]
    : ["Method", "Window", "Observations", "AIC", "BIC"];
  return card(
    "Fits to this dataset",
    table(["Family", ...header, "Warnings"], rows, { words: dataset.chain ? 1 : 3 }),
    note("Lower is better. Only fits to the same observations can be compared."),
  );
}

export async function datasetPage({ id, query, signal, reload, news }) {
  const [dataset, { items }, allFits, job] = await Promise.all([
    get(`datasets/${id}`, { signal }),
    get(`datasets/${id}/observations`, { signal }),
    storedFits(signal),
    named("calibrations", query.get("job"), signal),
  ]);
  const fits = allFits.filter((fit) => fit.request.data.dataset_id === id);
  const [ownWarnings, status, output, others] = [h(".stack"), h(".stack"), h(".stack"), h(".stack")];
  const next = attempts(signal);

  function show(fit) {
    const isInFit = ({ message }) => fit?.result?.warnings.some((each) => each.message === message);
    fill(ownWarnings, warnings(dataset.warnings.filter((each) => !isInFit(each))));
    fill(others, fits.length > (fit ? 1 : 0) && fitsTable(dataset, fits));
    if (!fit?.result) return;
    const title = h("header.heading", h("h2.title", `${words(fit.result.family)} fit`), h(".actions", jobTools(fit)));
    fill(output, title, jobResult(fit));
  }

  const editor = form(
    section("Fit a model", fitControls(dataset)),
    {
      async Fit(value) {
        const request = { label: dataset.name, ...value, data: { dataset_id: id, ...value.data } };
        const fit = await run("calibrations", request, status, next());
        fits.unshift(fit);
        remember(`fit/${id}`, { job: fit.id });
        show(fit);
      },
    },
    { first: job?.request },
  );
  show(job);

  async function remove() {
    if (!confirm("Delete this dataset and all its versions?")) return;
    await send("DELETE", `datasets/${id}`);
    go("fit");
  }
  const backtest =
    !dataset.chain &&
    dataset.kind !== "rates" &&
    h("a.button", { href: address("backtest", { dataset: id }) }, "Backtest on it");
  return [
    heading(
      datasetName(dataset),
      [link("#/fit", "Datasets"), ` · version ${dataset.version}`],
      backtest,
      withdrawButton("datasets", dataset, reload),
      action("Delete", remove),
    ),
    news && h(".notice", { role: "status" }, news),
    ownWarnings,
    mendingPrompts(dataset, reload),
    h(
      ".split",
      h(".stack", editor.node, additionCard(dataset, reload), readingCard(dataset), correction(dataset)),
      h(".stack", status, others, output, dataChart(dataset, items)),
    ),
  ];
}
