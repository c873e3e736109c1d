// Taking a result away: as CSV, on paper, or as the request that repeats it.

import { key, send } from "./api.js";
import { action, facts, h, note } from "./dom.js";
import { exact, leaves } from "./format.js";
import { words } from "./names.js";
import { recordLink } from "./records.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(route, request) {
  return [
    `curl ${quoted(new URL(`v1/${route}`, document.baseURI).href)}`,
    "-H 'Content-Type: application/json' -H 'Prefer: wait=60'",
    key() && '-H "Authorization: Bearer $GAPRISK_API_KEY"',
    `-d ${quoted(JSON.stringify(request))}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}

const CHOICES = ["type", "family", "method", "rebalancing", "aggregation", "after_breach", "figure"];
const namesFit = (path) => path.at(-1) === "id" && ["model", "rate", "warm_start"].includes(path.at(-2));

function inputValue(path, value) {
  const name = path.at(-1);
  if (namesFit(path)) return recordLink("calibrations", value);
  if (name === "dataset_id") return recordLink("datasets", value);
  if (name === "book_id") return recordLink("books", value);
  if (Array.isArray(value)) return value.length > 12 ? `${exact(value.length)} values` : value.join(", ");
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "number") return name === "seed" ? String(value) : exact(value);
  return CHOICES.includes(name) ? words(value) : value;
}

/** Such as "Stresses 1: crash". */
function inputName(path) {
  const names = namesFit(path) ? path.with(-1, "fit") : path.filter((name, index) => !index || name !== "type");
  return words(names.join(".").replace(/\.(\d+)/g, (_, index) => `_${Number(index) + 1}`));
}

/** The first terms of a request, each as its name and its value in words. */
export const inputs = (request, most = 200) =>
  leaves(request)
    .slice(0, most)
    .map(([path, value]) => [inputName(path), inputValue(path, value)]);

/** The request in words, which prints, and as a command. */
export function requestPanel(route, request) {
  const command = h("pre", { tabIndex: 0 }, curl(route, request));
  const copied = h("span.muted", { role: "status" });
  async function copy() {
    getSelection().selectAllChildren(command);
    // Browsers offer the clipboard only on HTTPS and localhost.
    const done = await navigator.clipboard?.writeText(command.textContent).then(
      () => true,
      () => false,
    );
    copied.textContent = done ? "Copied." : "Selected. Press Ctrl-C to copy.";
  }
  return [
    h(
      "details.card.printed",
      h("summary", "Inputs"),
      facts(inputs(request)),
      note("As the API takes them: rates and shares are decimals."),
    ),
    h("details.card.unprinted", h("summary", "Request as curl"), command, h(".actions", action("Copy", copy), copied)),
  ];
}

/** A row for each figure, in the columns of a simulation's own CSV. */
function figureRows(node, path = "", level = null) {
  if (node == null) return [];
  if (typeof node !== "object") return [[path, level, node, null, null]];
  if ("standard_error" in node) return [[path, node.level ?? level, node.value, node.standard_error, null]];
  if ("message" in node) return [[`${path.replace(/\d+$/, "")}${node.code}`, null, null, null, node.message]];
  return Object.entries(node)
    .filter(([name]) => name !== "level")
    .flatMap(([name, part]) => {
      const byLevel = Array.isArray(node) && part?.level != null;
      return figureRows(part, byLevel ? path : `${path}${path && "."}${name}`, node.level ?? level);
    });
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run such text as a formula, at a cell's start or after a separator of its own.
  const inert = value.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Such as "simulation Fund A 2026-01-05". The browser replaces what a file's name cannot hold. */
export const fileName = (job) =>
  [job.kind, job.label?.slice(0, 80), job.created_at.slice(0, 10)].filter(Boolean).join(" ");

function save(name, file) {
  const href = URL.createObjectURL(file);
  h("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function csvButton(name, result) {
  return action("Download CSV", () => {
    const rows = [["figure", "level", "value", "standard_error", "message"], ...figureRows(result)];
    save(
      name,
      new Blob(["\ufeff", rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("")], { type: "text/csv" }),
    );
  });
}

/** For a table that the service writes. A plain link could not send the key. */
export function servedCsvButton(name, path, query, text = "Download CSV") {
  return action(text, async () => save(name, await (await send("GET", path, { query })).blob()));
}

export const printButton = () => h("button", { type: "button", onclick: () => print() }, "Print");
