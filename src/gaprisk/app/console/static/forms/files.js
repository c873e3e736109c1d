// Taking a file, and asking how to read it where the service cannot tell.

import { fill, h } from "../core/dom.js";
import { adapted, choice, day, group, list, number, text } from "./controls.js";
import { form } from "./form.js";

const AUTOMATIC = { blank: "Automatic" };

const fileOptions = () => ({
  date_order: choice("Date order", ["dmy", "mdy", "ymd"], AUTOMATIC),
  decimal: choice(
    "Decimal mark",
    [
      ["point", "Point: 1.5"],
      ["comma", "Comma: 1,5"],
    ],
    AUTOMATIC,
  ),
  sheet: text("Sheet", AUTOMATIC),
  encoding: text("Encoding", AUTOMATIC),
});

export const datasetKind = () =>
  choice("The file holds", ["prices", "returns", "log_returns", "rates", "option_chain"]);

const WARN = { blank: "Warn me" };

/** What to do about moves that no market made. */
const mendingOptions = () => ({
  spikes: choice(
    "A price that jumps and returns",
    [
      ["drop", "Leave it out"],
      ["keep", "Keep it"],
    ],
    { ...WARN, wide: true },
  ),
  payouts: choice(
    "Payouts",
    [
      ["add_back", "Add them back"],
      ["ignore", "Ignore them"],
    ],
    WARN,
  ),
  zeros: choice(
    "Zeros",
    [
      ["missing", "Mean missing"],
      ["keep", "Are values"],
    ],
    WARN,
  ),
  resample: choice("Thin out to", ["weekly", "monthly", "quarterly"], { blank: "Every row" }),
});

/** The folds of options for a dataset's file. */
export const datasetOptions = (columns) => ({
  "How to read it": {
    column: columns?.length
      ? choice(
          "Column",
          columns.map((name) => [name, name]),
          AUTOMATIC,
        )
      : text("Column", AUTOMATIC),
    date_column: text("Date column", AUTOMATIC),
    ...fileOptions(),
    time_zone: text("Time zone", { ...AUTOMATIC, suggestions: () => Intl.supportedValuesOf("timeZone") }),
    per_year: number("Observations", "a year", { blank: "Auto" }),
    unit: choice("Returns or rates in", ["decimal", "percent"], AUTOMATIC),
    cumulative: choice(
      "Returns count from",
      [
        [false, "The row before"],
        [true, "The start"],
      ],
      AUTOMATIC,
    ),
    rate_per: choice("Rates are per", ["year", "month", "day"], AUTOMATIC),
  },
  "False moves": mendingOptions(),
  "For an option chain": {
    as_of: day("Day of the quotes"),
    expiry: day("Its one expiry"),
    spot: number("Spot price", "money", { blank: "Auto" }),
    quoted_in: choice(
      "Quoted in",
      [
        ["money", "Money"],
        ["underlying", "The underlying"],
      ],
      AUTOMATIC,
    ),
  },
});

const TERMS = [
  ..."id maturity_date value guarantee count strategy multiplier protection rebalancing max_exposure".split(" "),
  ..."min_exposure max_trade band transaction_cost management_fee exposure peak_value locked as_of".split(" "),
];
const term = (options) => text("Term", { suggestions: () => TERMS, ...options });

/** A list of pairs, which the service takes as the JSON of one object. */
const pairs = (noun, make) =>
  adapted(
    list(noun, () => group(make()), {}, { most: 100 }),
    {
      get: (rows) => rows && JSON.stringify(Object.fromEntries(rows.map((row) => [row?.key, row?.value ?? null]))),
      set: (json) => Object.entries(JSON.parse(json ?? "{}")).map(([key, value]) => ({ key, value })),
    },
  );

/** Where a refusal proposes terms for headings, they are filled in for the user to confirm. */
function headings() {
  const control = pairs("heading", () => ({
    key: text("Heading in the file", { needed: true }),
    value: term({ blank: "Leave it out" }),
  }));
  function propose(message) {
    const proposal = message.match(/columns=(\{.*\})\.$/)?.[1];
    if (!proposal) return;
    control.set(JSON.stringify({ ...JSON.parse(proposal), ...JSON.parse(control.get() ?? "{}") }));
    control.node.closest("details").open = true;
  }
  return { ...control, propose };
}

/** `send` takes the file and its options. Headings and defaults are given once: later versions reuse them. */
export function bookUploadForm(fields, send) {
  const columns = headings();
  const defaults = pairs("default", () => ({ key: term({ needed: true }), value: text("Default") }));
  async function sendOrPropose(file, options) {
    try {
      await send(file, options);
    } catch (error) {
      const fault = error.errors?.find(({ pointer }) => pointer === "/columns");
      if (fault) columns.propose(fault.detail);
      throw error;
    }
  }
  return uploadForm(
    "CSV or Excel with id, maturity_date, value, guarantee, multiplier and rebalancing",
    fields,
    { "How to read it": fileOptions(), "Your own headings and defaults": { columns, defaults } },
    sendOrPropose,
  );
}

/** A dropped file is sent at once. The button sends it again, after a question has been answered. */
export function uploadForm(formats, fields, folds, send) {
  const input = h("input", { type: "file", ariaLabel: "Choose a file" });
  const name = h("strong", "Drop a file here, or choose one");
  const zone = h(".drop.wide", name, formats, input);
  let file;
  const editor = form(
    group(fields, folds),
    {
      async "Read the file"(value) {
        if (!file) throw new Error("Choose a file first.");
        await send(file, value);
      },
    },
    { before: zone },
  );
  function take([chosen]) {
    if (!chosen) return;
    file = chosen;
    // Choosing the same file again, once it is mended, must count as a change.
    input.value = "";
    fill(name, file.name);
    editor.submit();
  }
  input.onchange = () => take(input.files);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.ondragleave();
    take(event.dataTransfer.files);
  };
  return editor.node;
}
