// One book: its contracts, its valuations, and a form that values it now or on a schedule.

import { get, newest, post, send, upload } from "../core/api.js";
import { action, attempts, card, fill, go, h, heading, link, remember, table, warnings } from "../core/dom.js";
import { STRESSES } from "../core/examples.js";
import { calendarName, counted, exact, strategyName, words } from "../core/format.js";
import { named, run } from "../core/jobs.js";
import { choice, day, flag, group, list, number, text } from "../forms/controls.js";
import { fileOptions, uploadForm } from "../forms/files.js";
import { form } from "../forms/form.js";
import * as terms from "../forms/terms.js";
import { jobResult, jobsTable, jobTools } from "../results/job.js";
import { BOOK_COLUMNS, bookName, schedulesCard } from "./books.js";

const LIMITED = ["gap_fee", "expected_loss", "value_at_risk", "expected_shortfall"];

const stress = () =>
  group(
    {
      name: text("Scenario", { wide: true }),
      crash: number("Crash", "%", { usual: 0 }),
      jump_intensity_factor: number("Jump intensity", "times", { usual: 1 }),
    },
    {
      "Other shocks": {
        volatility_shift: number("Volatility shift", "% a year", { usual: 0 }),
        jump_size_factor: number("Jump size", "times", { usual: 1 }),
        rate_shift: number("Rate shift", "% a year", { usual: 0 }),
      },
    },
  );

const limit = () =>
  group({
    figure: choice("Figure", LIMITED, { wide: true }),
    level: number("Level", "%", { blank: "Highest" }),
    max: number("At most", "money"),
  });

const controls = (fits) =>
  group(
    { model: terms.model(fits), market: terms.market(terms.rateModels(fits)) },
    {
      "Stress scenarios": { stresses: list("scenario", stress, { name: "Crash of 20%", crash: 0.2 }, { most: 20 }) },
      "Levels and simulation": { ...terms.sampling(20_000), sensitivities: flag("Sensitivities") },
      "Schedule and limits": {
        cron: text("When, as cron", { blank: "30 2 * * MON-FRI" }),
        timezone: text("Time zone", { blank: Intl.DateTimeFormat().resolvedOptions().timeZone }),
        limits: list("limit", limit, { figure: "expected_shortfall" }, { most: 20 }),
      },
    },
  );

function contractsCard(contracts) {
  const rows = contracts.map((each) => [
    each.id,
    each.maturity_date,
    strategyName(each.strategy),
    words(calendarName(each.rebalancing)),
    exact(each.value),
    exact(each.guarantee),
  ]);
  return card(
    "Contracts as stored",
    table(["Contract", "Maturity", "Strategy", "Rebalancing", "Value", "Guarantee"], rows, { words: 4, most: 15 }),
  );
}

export async function bookPage({ id, query, signal, reload }) {
  const [book, { items }, fits, valuations, schedules, job] = await Promise.all([
    get(`books/${id}`, { signal }),
    get(`books/${id}/contracts`, { signal }),
    terms.storedFits(signal),
    newest("valuations", {}, signal),
    newest("schedules", {}, signal),
    named("valuations", query.get("job"), signal),
  ]);
  const earlier = valuations.filter((each) => each.request.book_id === id).slice(0, 10);
  const [status, output] = [h(".stack"), h(".stack")];
  const next = attempts(signal);
  const show = (done) =>
    fill(output, h("header.heading", h("h2.title", "Valuation"), h(".actions", jobTools(done))), jobResult(done));

  const editor = form(
    controls(fits),
    {
      async "Value now"({ cron, timezone, limits, ...request }) {
        const done = await run("valuations", { label: book.name, ...request, book_id: id }, status, next());
        remember(`books/${id}`, { job: done.id });
        show(done);
      },
      async "Schedule it"({
        cron = "30 2 * * MON-FRI",
        timezone = Intl.DateTimeFormat().resolvedOptions().timeZone,
        limits = [],
        label,
        ...request
      }) {
        const level = Math.max(...(request.levels ?? [0.99]));
        const checks = limits.map((each) => (LIMITED.slice(2).includes(each.figure) ? { level, ...each } : each));
        const schedule = {
          name: label ?? book.name,
          cron,
          timezone,
          limits: checks,
          valuation: { ...request, book_id: id },
        };
        go(`schedules/${(await post("schedules", schedule)).id}`);
      },
    },
    {
      first: {
        ...((job || earlier[0])?.request ?? { model: terms.MERTON, stresses: STRESSES.slice(0, 2) }),
        label: null,
      },
      locate: (pointer) => pointer.replace(/^\/valuation\b/, ""),
    },
  );
  if (job?.result) show(job);
  else fill(output, contractsCard(items));

  async function remove() {
    if (!confirm("Delete this book and all its versions?")) return;
    await send("DELETE", `books/${id}`);
    go("books");
  }
  const update = uploadForm(BOOK_COLUMNS, { as_of: day("Values as of") }, fileOptions(), async (file, options) => {
    await upload(`books/${id}/versions`, file, { name: book.name, ...options });
    remember(`books/${id}`);
    await reload();
  });
  return [
    heading(
      bookName(book),
      [link("#/books", "Books"), ` · version ${book.version} · ${counted(book.count, "contract")} as of ${book.as_of}`],
      action("Delete", remove),
    ),
    warnings(book.warnings),
    h(
      ".split",
      h(".stack", editor.node, h("details.card.unprinted", h("summary", "Upload a new version"), update)),
      h(
        ".stack",
        status,
        output,
        schedulesCard(schedules.filter((each) => each.request.valuation?.book_id === id)),
        earlier.length > 0 && card("Recent valuations", jobsTable(earlier)),
      ),
    ),
  ];
}
