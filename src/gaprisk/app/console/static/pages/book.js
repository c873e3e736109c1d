// One book: its contracts, its valuations, and a form that values it now or on a schedule.

import { get, newest, send, upload } from "../core/api.js";
import { action, attempts, card, facts, fill, go, h, heading, link, remember, warnings } from "../core/dom.js";
import { STRESSES } from "../core/examples.js";
import { counted, exact } from "../core/format.js";
import { named, run } from "../core/jobs.js";
import { calendarName, strategyName, words } from "../core/names.js";
import { bookName, withdrawButton } from "../core/records.js";
import { table } from "../core/table.js";
import { day, flag, group, keeping } from "../forms/controls.js";
import { bookUploadForm } from "../forms/files.js";
import { form } from "../forms/form.js";
import { stresses } from "../forms/stresses.js";
import * as terms from "../forms/terms.js";
import { jobResult, jobTools } from "../results/job.js";
import { jobsTable } from "../results/jobs.js";
import { schedulesCard } from "./books.js";

const controls = (fits) =>
  keeping(
    group(
      { model: terms.model(fits), market: terms.market(terms.rateModels(fits)) },
      {
        "Stress scenarios": { stresses: stresses() },
        "Levels and simulation": { ...terms.sampling(20_000), sensitivities: flag("Sensitivities") },
      },
    ),
    ["book_id", "book_version", "as_of"],
  );

function contractsCard(contracts) {
  const hasCounts = contracts.some((each) => each.count > 1);
  const amounts = hasCounts ? ["Count", "Value of each", "Guarantee of each"] : ["Value", "Guarantee"];
  const rows = contracts.map((each) => [
    each.id,
    each.maturity_date,
    strategyName(each.strategy),
    words(calendarName(each.rebalancing)),
    ...(hasCounts ? [exact(each.count)] : []),
    exact(each.value),
    exact(each.guarantee),
  ]);
  return card(
    "Contracts as stored",
    table(["Contract", "Maturity", "Strategy", "Rebalancing", ...amounts], rows, { words: 4, most: 15 }),
  );
}

function mappingCard({ mapping }) {
  if (!mapping) return null;
  return card(
    "How its files are read",
    facts([
      ...Object.entries(mapping.columns).map(([heading, term]) => [heading, term ? words(term) : "Left out"]),
      ...Object.entries(mapping.defaults).map(([term, value]) => [`${words(term)}, by default`, value]),
    ]),
  );
}

export async function bookPage({ id, query, signal, reload }) {
  const [book, fits, valuations, schedules, job] = await Promise.all([
    get(`books/${id}`, { signal }),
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
      async "Value now"(request) {
        const done = await run("valuations", { label: book.name, ...request, book_id: id }, status, next());
        remember(`books/${id}`, { job: done.id });
        show(done);
      },
      async "Schedule it…"({ label, ...request }) {
        const draft = { name: label ?? book.name, valuation: { ...request, book_id: id } };
        go("schedules/new", { terms: JSON.stringify(draft) });
      },
    },
    {
      first: {
        ...((job || earlier[0])?.request ?? { model: terms.MERTON, stresses: STRESSES.slice(0, 2) }),
        label: null,
      },
    },
  );
  if (job?.result) show(job);
  else fill(output, contractsCard((await get(`books/${id}/contracts`, { signal })).items));

  async function remove() {
    if (!confirm("Delete this book and all its versions?")) return;
    await send("DELETE", `books/${id}`);
    go("books");
  }
  const update = bookUploadForm({ as_of: day("Values as of") }, async (file, options) => {
    await upload(`books/${id}/versions`, file, { name: book.name, ...options });
    remember(`books/${id}`);
    await reload();
  });
  return [
    heading(
      bookName(book),
      [link("#/books", "Books"), ` · version ${book.version} · ${counted(book.count, "contract")} as of ${book.as_of}`],
      withdrawButton("books", book, () => [remember(`books/${id}`), reload()]),
      action("Delete", remove),
    ),
    warnings(book.warnings),
    h(
      ".split",
      h(
        ".stack",
        editor.node,
        h("details.card.unprinted", h("summary", "Upload a new version"), update),
        mappingCard(book),
      ),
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
