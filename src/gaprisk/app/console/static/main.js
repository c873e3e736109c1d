// The router. A page is a function of its address that returns what to show.

import { newest } from "./core/api.js";
import { h, problem, remember } from "./core/dom.js";
import { backtestPage } from "./pages/backtest.js";
import { bookPage } from "./pages/book.js";
import { booksPage } from "./pages/books.js";
import { comparePage } from "./pages/compare.js";
import { datasetPage } from "./pages/dataset.js";
import { fitPage } from "./pages/fit.js";
import { jobPage } from "./pages/job.js";
import { jobsPage, sideBySidePage } from "./pages/jobs.js";
import { pricePage } from "./pages/price.js";
import { schedulePage } from "./pages/schedule.js";
import { scheduleEditorPage } from "./pages/schedule-editor.js";
import { todayPage } from "./pages/today.js";

// The address, the page, and the tab that it belongs to. The first that fits is taken, and * is an id.
const ROUTES = [
  ["", firstPage],
  ["today", todayPage],
  ["price", pricePage],
  ["fit", fitPage],
  ["fit/*", datasetPage],
  ["backtest", backtestPage],
  ["compare", comparePage],
  ["books", booksPage],
  ["books/*", bookPage],
  ["schedules", booksPage, "books"],
  ["schedules/new", scheduleEditorPage, "books"],
  ["schedules/*", schedulePage, "books"],
  ["schedules/*/edit", scheduleEditorPage, "books"],
  ["jobs", jobsPage],
  ["jobs/side-by-side", sideBySidePage],
  ["jobs/*", jobPage],
];

/** Whoever has schedules comes to see how the night went. */
async function firstPage({ signal, reload }) {
  const schedules = await newest("schedules", { limit: 1 }, signal);
  remember(schedules.length ? "today" : "price");
  reload();
}

function route(path) {
  for (const [pattern, page, tab = pattern.split("/")[0]] of ROUTES) {
    const match = path.match(`^${pattern.replace("*", "([\\w-]+)")}/?$`);
    if (match) return { page, tab, id: match[1] };
  }
  return {};
}

const main = document.querySelector("main");
let visit;

/** `news` is a sentence that a page hands to its next showing. */
async function show(event, news) {
  visit?.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [path, ...search] = location.hash.replace(/^#\/?/, "").split("?");
  const { page, tab, id } = route(path);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${tab}` ? "page" : null;
  }
  main.ariaBusy = "true";
  if (main.firstElementChild) main.firstElementChild.inert = true;
  let content;
  try {
    if (!page) throw new Error("The console has no page at this address.");
    content = await page({ id, query: new URLSearchParams(search.join("?")), signal, news, reload });
  } catch (error) {
    // What was deleted does not come back, so a 404 leads to the list.
    const onward =
      id && error.status === 404
        ? h("a.button", { href: `#/${tab}` }, "Back to the list")
        : h("button", { onclick: () => show() }, "Try again");
    content = [h("h1", "This page cannot be shown"), problem(error), h(".actions", onward)];
  }
  if (signal.aborted) return;
  main.replaceChildren(h(".page", content));
  main.ariaBusy = null;
  document.title = `${main.querySelector("h1")?.textContent} · gaprisk`;
  if (event) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

const reload = (news) => show(null, typeof news === "string" ? news : null);

addEventListener("hashchange", show);
// A file dropped beside the drop zone would replace the console.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("details.printed")) part.open = true;
});
document.getElementById("skip").onclick = () => main.focus();
show();
