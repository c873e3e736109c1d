// Taking a file, and asking how to read it where the service cannot tell.

import { fill, h } from "../core/dom.js";
import { choice, day, group, number, text } from "./controls.js";
import { form } from "./form.js";

const AUTOMATIC = { blank: "Automatic" };

export const fileOptions = () => ({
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

export const datasetOptions = (columns) => ({
  column: columns?.length
    ? choice(
        "Column",
        columns.map((name) => [name, name]),
        AUTOMATIC,
      )
    : text("Column", AUTOMATIC),
  unit: choice("Returns or rates in", ["decimal", "percent"], AUTOMATIC),
  ...fileOptions(),
  per_year: number("Observations", "a year", { blank: "Auto" }),
  as_of: day("Day of option quotes"),
});

/** A dropped file is sent at once. The button sends it again, after a question has been answered. */
export function uploadForm(formats, fields, options, send) {
  const input = h("input", { type: "file", ariaLabel: "Choose a file" });
  const name = h("strong", "Drop a file here, or choose one");
  const zone = h(".drop.wide", name, formats, input);
  let file;
  const editor = form(
    group(fields, { "How to read it": options }),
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
