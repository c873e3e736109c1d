// A dataset's next version: one day typed in, a file, or a false move mended.

import { post, upload } from "../core/api.js";
import { action, h } from "../core/dom.js";
import { counted } from "../core/format.js";
import { words } from "../core/names.js";
import { day, flag, group, number } from "../forms/controls.js";
import { datasetOptions, uploadForm } from "../forms/files.js";
import { form } from "../forms/form.js";

const NOUNS = {
  prices: "prices",
  returns: "returns",
  log_returns: "log returns",
  rates: "rates",
  option_chain: "quotes",
};

const overwrite = () => flag("Replace stored values", false, { wide: true });

function outcome(before, after) {
  if (after.version === before.version) return "Nothing was new, so the dataset is unchanged.";
  if (after.chain) return `Version ${after.version} holds ${counted(after.count, "quote")} of ${after.chain.as_of}.`;
  const added = after.count - before.count;
  const end = after.last.date ? `, which ends on ${after.last.date}` : "";
  return `${added ? `Added ${counted(added, "observation")}` : "Replaced stored values"}. This is version ${after.version}${end}.`;
}

/** `done` takes a sentence on what changed. */
export function additionCard(dataset, done) {
  const { id, kind } = dataset;
  const path = `datasets/${id}/observations`;
  const value =
    kind === "prices" ? number("Price") : number(words(kind.slice(0, -1)), kind === "rates" ? "% a year" : "%");
  const typed = form(
    group({ ...(dataset.last?.date && { date: day("Date", { needed: true }) }), value, overwrite: overwrite() }),
    {
      async Add({ overwrite, ...observation }) {
        const query = { overwrite, unit: kind === "prices" ? null : "decimal" };
        await done(outcome(dataset, await post(path, { observations: [observation] }, { query })));
      },
    },
  );
  const file = uploadForm(
    "Dates that are already stored may be repeated",
    { overwrite: overwrite() },
    datasetOptions(),
    async (file, options) => done(outcome(dataset, await upload(path, file, options))),
  );
  return h("details.card.unprinted", h("summary", `Add ${NOUNS[kind]}`), !dataset.chain && typed.node, file);
}

// By the warning's code: the question, the option that answers it, and its values.
const MENDS = {
  price_spike: [
    "Were the prices that jump and come straight back real?",
    "spikes",
    { drop: "Leave them out", keep: "They were real" },
  ],
  zero_rates: [
    "Do the zeros mean that there was no rate?",
    "zeros",
    { missing: "Leave them out", keep: "They were real" },
  ],
};

/** An addition's options mend what is stored too, so sending a stored observation again needs no file. */
export function mendingPrompts({ id, kind, first, warnings }, done) {
  const prompt = ([question, option, answers]) =>
    h(
      ".notice.prompt.unprinted",
      question,
      h(
        ".actions",
        Object.entries(answers).map(([value, text]) => action(text, () => mend({ [option]: value }))),
      ),
    );
  async function mend(choice) {
    const query = { ...choice, unit: kind === "prices" ? null : "decimal" };
    const { version } = await post(`datasets/${id}/observations`, { observations: [first] }, { query });
    await done(`Version ${version} holds your answer. It applies to later additions too.`);
  }
  const codes = new Set(first?.date ? warnings.map(({ code }) => code) : []);
  return [...codes].filter((code) => Object.hasOwn(MENDS, code)).map((code) => prompt(MENDS[code]));
}
