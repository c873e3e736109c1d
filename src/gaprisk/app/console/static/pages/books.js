// Books, and how their nightly runs stand.

import { newest, upload } from "../core/api.js";
import { action, card, empty, go, h, heading, link } from "../core/dom.js";
import { exampleSchedule } from "../core/examples.js";
import { estimate, exact, level, moment } from "../core/format.js";
import { bookName, scheduleName } from "../core/records.js";
import { table } from "../core/table.js";
import { day, text } from "../forms/controls.js";
import { bookUploadForm } from "../forms/files.js";
import { FEE } from "../results/risk.js";
import { figureOf, runStatus } from "../results/runs.js";
import { runNow } from "./schedule.js";

export const newScheduleButton = () => h("a.button", { href: "#/schedules/new" }, "New schedule");

export const exampleButton = (status, signal) =>
  action("Use a made-up book", async () => {
    go(`schedules/${(await exampleSchedule((schedule) => runNow(schedule, status, signal))).id}`);
  });

export function schedulesCard(schedules) {
  const rows = schedules.map((schedule) => {
    const shortfall = figureOf(schedule.last_success, "expected_shortfall");
    return [
      link(`#/schedules/${schedule.id}`, scheduleName(schedule)),
      schedule.last_run ? runStatus(schedule.last_run) : "Not run yet",
      schedule.paused ? "Paused" : moment(schedule.next_due_at),
      schedule.last_success?.as_of,
      estimate(figureOf(schedule.last_success, "gap_fee")),
      shortfall && [estimate(shortfall), h("span.spread", ` at ${level(shortfall.level)}`)],
    ];
  });
  const header = ["Schedule", "Last run", "Next run", "Figures as of", FEE, "Expected shortfall"];
  return rows.length > 0 && card("Nightly runs", table(header, rows, { words: 4 }));
}

export async function booksPage({ signal }) {
  const [books, schedules] = await Promise.all(
    ["books", "schedules"].map((path) => newest(path, { limit: 1000 }, signal)),
  );
  const status = h(".stack");
  const rows = books.map((book) => [
    link(`#/books/${book.id}`, bookName(book)),
    book.as_of,
    book.version,
    exact(book.count),
    exact(Math.round(book.value)),
    exact(Math.round(book.guarantee)),
  ]);
  const send = async (file, options) => go(`books/${(await upload("books", file, options)).id}`);
  return [
    heading(
      "Books and nightly runs",
      "Many guarantees on one asset, valued together and checked against limits.",
      newScheduleButton(),
    ),
    schedulesCard(schedules),
    h(
      ".split",
      bookUploadForm({ name: text("Name", { blank: "The file's name" }), as_of: day("Values as of") }, send),
      h(
        ".stack",
        status,
        rows.length
          ? card("Books", table(["Name", "As of", "Version", "Contracts", "Value", "Guaranteed"], rows, { words: 2 }))
          : empty(
              "No books yet",
              "Drop a file with one contract in each row, then value it or give it a schedule. " +
                "Or look around with an example, which is made up.",
              exampleButton(status, signal),
            ),
      ),
    ),
  ];
}
