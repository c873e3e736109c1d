// Making a schedule, or changing one.

import { get, newest, send } from "../core/api.js";
import { go, h, heading } from "../core/dom.js";
import { scheduleName } from "../core/records.js";
import { scheduleForm } from "../forms/schedule.js";
import { storedFits } from "../forms/terms.js";

export async function scheduleEditorPage({ id, query, signal }) {
  const [books, datasets, fits, schedule] = await Promise.all([
    newest("books", { limit: 1000 }, signal),
    newest("datasets", { limit: 1000 }, signal),
    storedFits(signal),
    id && get(`schedules/${id}`, { signal }),
  ]);
  async function save(body) {
    // It may have been paused or resumed since this page was opened.
    if (id) body.paused = (await get(`schedules/${id}`, { signal })).paused;
    const saved = await send(id ? "PUT" : "POST", id ? `schedules/${id}` : "schedules", { body });
    go(`schedules/${(await saved.json()).id}`);
  }
  const first = schedule?.request ?? JSON.parse(query.get("terms")) ?? {};
  const editor = scheduleForm({ books, datasets, fits }, first, id ? "Save the changes" : "Create the schedule", save);
  editor.node
    .querySelector(".submit .actions")
    .append(h("a.button", { href: id ? `#/schedules/${id}` : "#/books" }, "Cancel"));
  return h(
    ".stack.narrow",
    id
      ? heading(`Edit ${scheduleName(schedule)}`, "Past runs and their history stay as they are.")
      : heading(
          "New schedule",
          "Each run takes the newest book and prices, and checks its figures against your limits.",
        ),
    editor.node,
  );
}
