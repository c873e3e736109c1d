// Where fitting starts: a new file, or a stored dataset.

import { newest, upload } from "../core/api.js";
import { action, badge, card, empty, go, h, heading, link } from "../core/dom.js";
import { exampleChain, examplePrices } from "../core/examples.js";
import { exact, moment } from "../core/format.js";
import { words } from "../core/names.js";
import { datasetName } from "../core/records.js";
import { table } from "../core/table.js";
import { text } from "../forms/controls.js";
import { datasetKind, datasetOptions, uploadForm } from "../forms/files.js";

/** The file behind each dataset that was uploaded since the page loaded, so that it can be read another way. */
export const uploads = new Map();

export const span = ({ first, last, chain }) => chain?.as_of ?? (first.date && `${first.date} to ${last.date}`);

export async function addDataset(file, options) {
  const dataset = await upload("datasets", file, options);
  uploads.set(dataset.id, { file, options });
  return dataset;
}

export async function fitPage({ signal }) {
  const datasets = await newest("datasets", { limit: 1000 }, signal);
  const open = ({ id }) => go(`fit/${id}`);
  const examples = [
    action("Use made-up prices", () => examplePrices().then(open)),
    action("Use a made-up option chain", () => exampleChain().then(open)),
  ];
  const rows = datasets.map((dataset) => [
    [
      link(`#/fit/${dataset.id}`, datasetName(dataset)),
      dataset.warnings.length > 0 && [" ", badge("warnings", "doubtful")],
    ],
    words(dataset.kind),
    span(dataset),
    moment(dataset.created_at),
    exact(dataset.count),
  ]);
  return [
    heading("Fit a model", "From a price history, a series of rates or an option chain."),
    h(
      ".split",
      uploadForm(
        "CSV, Excel or JSON, as it was downloaded",
        { kind: datasetKind(), name: text("Name", { blank: "The file's name" }) },
        datasetOptions(),
        (file, options) => addDataset(file, options).then(open),
      ),
      rows.length
        ? card(
            "Datasets",
            table(["Name", "Holds", "Dates", "Stored", "Rows"], rows, { words: 4 }),
            h(".actions", examples),
          )
        : empty(
            "No data yet",
            "Drop a file of prices to start, or look around with example data, which is made up.",
            examples,
          ),
    ),
  ];
}
