// Tables that sort by a click on a heading, and that can be filtered once they are long.

import { fill, h, problem } from "./dom.js";
import { counted, exact } from "./format.js";

const FILTER_FROM = 10;
const alphabet = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

const rowCount = (shown, total) => `${exact(shown)} of ${counted(total, "row")}`;
const parts = (cell) => [cell].flat(Infinity).filter((part) => part != null && part !== false);
const textOf = (cell) =>
  parts(cell)
    .map((part) => part.textContent ?? part)
    .join("");

/** A figure sorts by its unrounded value, which its element holds as `sortKey`. Null for an empty cell. */
function sortKey(cell, isNumber) {
  const own = parts(cell).find((part) => part.sortKey != null);
  if (own) return own.sortKey;
  const text = textOf(cell);
  if (!isNumber) return text || null;
  const figure = Number.parseFloat(text.replaceAll(",", "").replaceAll("−", "-"));
  return Number.isNaN(figure) ? null : figure;
}

/** Empty cells come last in either direction. */
function sorted(rows, { column, descending }, isNumber) {
  const keyed = rows.map((row) => ({ row, key: sortKey(row[column], isNumber) }));
  const order = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : alphabet.compare(a, b));
  const known = keyed.filter(({ key }) => key != null).sort((a, b) => (descending ? -1 : 1) * order(a.key, b.key));
  return [...known, ...keyed.filter(({ key }) => key == null)].map(({ row }) => row);
}

/** The frame of a table. A heading for which `sorts` holds is a button, which changes `order` and calls `onsort`. */
function grid(header, { words = 1, order = {}, sorts = () => false, onsort } = {}) {
  const cell = (tag, content, column) => h(column < words ? tag : `${tag}.number`, content ?? "–");
  const headings = header.map((text, column) =>
    cell(
      "th",
      sorts(column) ? h("button.sort", { type: "button", onclick: () => sortBy(column) }, text) : text,
      column,
    ),
  );
  function mark() {
    for (const [column, heading] of headings.entries()) {
      heading.ariaSort = column !== order.column ? null : order.descending ? "descending" : "ascending";
    }
  }
  function sortBy(column) {
    // Of figures, people look for the largest first.
    Object.assign(order, { column, descending: column === order.column ? !order.descending : column >= words });
    mark();
    onsort();
  }
  mark();
  const body = h("tbody");
  const line = (row) =>
    h(
      "tr",
      row.map((content, column) => cell("td", content, column)),
    );
  return {
    node: h(".scroll", h("table", h("thead", h("tr", headings)), body)),
    show: (rows) => fill(body, rows.map(line)),
  };
}

const filterBox = (oninput, placeholder = "Filter") =>
  h("input.filter.unprinted", { type: "search", placeholder, ariaLabel: "Filter the rows", oninput });

/**
 * The first `words` columns are text and the rest are numbers. A long table grows on demand.
 * A table that is drawn again keeps its sorting if it is given the same `order` object.
 */
export function table(
  header,
  rows,
  { words = 1, most = 25, order = {}, sortable = rows.length > 1, filtered = rows.length >= FILTER_FROM } = {},
) {
  const sorts = (column) => sortable && typeof header[column] === "string" && header[column] !== "";
  const { node, show } = grid(header, { words, order, sorts, onsort: draw });
  const filter = filterBox(draw);
  const count = h("span.muted", { role: "status" });
  const more = h("button.link", { type: "button", onclick: grow }, "Show more");
  function grow() {
    most += 500;
    draw();
  }
  function draw() {
    const wanted = filter.value.trim().toLowerCase();
    const kept = wanted ? rows.filter((row) => row.some((cell) => textOf(cell).toLowerCase().includes(wanted))) : rows;
    const shown = (order.column == null ? kept : sorted(kept, order, order.column >= words)).slice(0, most);
    show(shown);
    more.hidden = shown.length === kept.length;
    fill(count, shown.length < rows.length && rowCount(shown.length, rows.length));
  }
  draw();
  return [filtered && filter, node, h(".more", count, more)];
}

/** A column for each name, from its pairs of title and figure. A row with no figure is left out. */
export function sideBySide(names, columns) {
  const figures = columns.map((column) => new Map(column));
  const titles = [];
  for (const column of columns) {
    // A title that earlier columns lack goes after its neighbour in this one.
    let place = titles.length;
    for (const [title] of column) {
      if (!titles.includes(title)) titles.splice(place, 0, title);
      place = titles.indexOf(title) + 1;
    }
  }
  const rows = titles.map((title) => [title, ...figures.map((column) => column.get(title) ?? "–")]);
  const { node, show } = grid(["", ...names]);
  show(rows.filter((row) => row.slice(1).some((cell) => cell !== "–")));
  node.classList.add("side-by-side");
  return node;
}

/**
 * A table that the service sorts, filters and pages. `load` takes the order, the filter's text and a cursor, and
 * gives the `rows`, their `total` and the `next` cursor.
 */
export function pagedTable(header, load, { words, order, sorts, filterBy }) {
  const { node, show } = grid(header, { words, order, sorts, onsort: draw });
  const filter = filterBox(() => draw(), filterBy);
  const count = h("span.muted", { role: "status" });
  const more = h("button.link", { type: "button", hidden: true, onclick: () => draw(shown) }, "Show more");
  let shown, latest;
  async function draw(before = { rows: [] }) {
    const request = load(order, filter.value.trim(), before.next);
    latest = request;
    more.hidden = true;
    const page = await request.catch((error) => ({ error }));
    if (latest !== request) return;
    shown = { next: page.next, rows: [...before.rows, ...(page.rows ?? [])] };
    show(shown.rows);
    more.hidden = !page.next;
    fill(count, page.error ? problem(page.error) : rowCount(shown.rows.length, page.total));
  }
  draw();
  return [filter, node, h(".more", count, more)];
}
