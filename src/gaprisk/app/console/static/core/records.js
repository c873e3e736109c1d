// Stored records under their names. An id is for programs.

import { get, send } from "./api.js";
import { action, fill, h, link } from "./dom.js";
import { modelName, words } from "./names.js";

export const bookName = (book) => book.name ?? "Unnamed book";
export const datasetName = (dataset) => dataset.name ?? "Unnamed dataset";
export const scheduleName = (schedule) => schedule.name ?? "Unnamed schedule";
export const familyOf = ({ request, result }) => words(result?.family ?? request.family);

const KINDS = {
  books: { page: "books", noun: "A book", name: bookName },
  datasets: { page: "fit", noun: "A dataset", name: datasetName },
  calibrations: { page: "jobs", noun: "A fit", name: (fit) => `${familyOf(fit)} fit` },
};

// Names never change, so each is fetched once.
const names = new Map();

/** Spares the requests for the names of records that are at hand. */
export function learnNames(route, records) {
  for (const record of records) names.set(record.id, KINDS[route].name(record));
}

/** A link to a record, which takes the record's name as soon as that is known. */
export function recordLink(route, id) {
  const { page, noun, name } = KINDS[route];
  if (!names.has(id)) {
    const onerror = () => names.delete(id) && noun;
    names.set(id, get(`${route}/${encodeURIComponent(id)}`).then(name, onerror));
  }
  const known = names.get(id);
  const node = link(`#/${page}/${id}`, known instanceof Promise ? noun : known);
  if (known instanceof Promise) {
    known.then((text) => {
      if (names.has(id)) names.set(id, text);
      fill(node, text);
    });
  }
  return node;
}

export const modelOf = (model) =>
  model.type === "calibration" ? recordLink("calibrations", model.id) : h("span", modelName(model));

/** Takes back the newest version of a book or a dataset, after a wrong upload. */
export function withdrawButton(route, { id, version }, done) {
  async function withdraw() {
    if (!confirm(`Withdraw version ${version}? The one before it becomes the newest.`)) return;
    await send("DELETE", `${route}/${id}`, { query: { version } });
    await done(`Version ${version} was withdrawn.`);
  }
  return version > 1 && action(`Withdraw version ${version}`, withdraw);
}
