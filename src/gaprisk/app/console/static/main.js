// The router. A page is a function of its address that returns what to show.

import { h, problem } from "./core/dom.js";
import { backtestPage } from "./pages/backtest.js";
import { bookPage } from "./pages/book.js";
import { booksPage } from "./pages/books.js";
import { comparePage } from "./pages/compare.js";
import { datasetPage } from "./pages/dataset.js";
import { fitPage } from "./pages/fit.js";
import { jobPage } from "./pages/job.js";
import { jobsPage } from "./pages/jobs.js";
import { pricePage } from "./pages/price.js";
import { schedulePage } from "./pages/schedule.js";

// By the address's first part: the page without an id, the page with one, and the tab if it has another name.
const ROUTES = new Map([
  ["price", [pricePage]],
  ["fit", [fitPage, datasetPage]],
  ["backtest", [backtestPage]],
  ["compare", [comparePage]],
  ["books", [booksPage, bookPage]],
  ["schedules", [booksPage, schedulePage, "books"]],
  ["jobs", [jobsPage, jobPage]],
]);

const main = document.querySelector("main");
let visit;

async function show(event) {
  visit?.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [path, ...search] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id = ""] = (path || "price").split("/");
  const [withoutId, withId, tab = name] = ROUTES.get(name) ?? [];
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${tab}` ? "page" : null;
  }
  main.ariaBusy = "true";
  if (main.firstElementChild) main.firstElementChild.inert = true;
  let content;
  try {
    const page = id ? /^[\w-]+$/.test(id) && withId : withoutId;
    if (!page) throw new Error("The console has no page at this address.");
    content = await page({ id, query: new URLSearchParams(search.join("?")), signal, reload: () => show() });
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
