// Books, and how their nightly runs stand.

import { newest, upload } from "../core/api.js";
import { action, card, empty, go, h, heading, link, table } from "../core/dom.js";
import { exampleSchedule } from "../core/examples.js";
import { estimate, exact, level, moment } from "../core/format.js";
import { day, text } from "../forms/controls.js";
import { fileOptions, uploadForm } from "../forms/files.js";
import { runNow, runStatus, scheduleName } from "./schedule.js";

export const bookName = (book) => book.name ?? "Unnamed book";
export const BOOK_COLUMNS = "CSV or Excel with id, maturity_date, value, guarantee, multiplier and rebalancing";

export function schedulesCard(schedules) {
  const rows = schedules.map((schedule) => {
    const figures = (schedule.last_success?.figures ?? []).filter((each) => !each.stress);
    const top = (name) => figures.filter((each) => each.figure === name).sort((a, b) => b.level - a.level)[0];
    const shortfall = top("expected_shortfall");
    return [
      link(`#/schedules/${schedule.id}`, scheduleName(schedule)),
      schedule.last_run ? runStatus(schedule.last_run) : "Not run yet",
      schedule.paused ? "Paused" : moment(schedule.next_due_at),
      schedule.last_success?.as_of,
      estimate(top("gap_fee")),
      shortfall && [estimate(shortfall), h("span.spread", ` at ${level(shortfall.level)}`)],
    ];
  });
  const header = ["Schedule", "Last run", "Next run", "Figures as of", "Gap fee", "Expected shortfall"];
  return rows.length > 0 && card("Nightly runs", table(header, rows, { words: 4 }));
}

export async function booksPage({ signal }) {
  const [books, schedules] = await Promise.all(
    ["books", "schedules"].map((path) => newest(path, { limit: 1000 }, signal)),
  );
  const status = h(".stack");
  const example = action("Use a made-up book", async () => {
    go(`schedules/${(await exampleSchedule((schedule) => runNow(schedule, status, signal))).id}`);
  });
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
    heading("Books and nightly runs", "Many guarantees on one asset, valued together and checked against limits."),
    schedulesCard(schedules),
    h(
      ".split",
      uploadForm(
        BOOK_COLUMNS,
        { name: text("Name", { blank: "The file's name" }), as_of: day("Values as of") },
        fileOptions(),
        send,
      ),
      h(
        ".stack",
        status,
        rows.length
          ? card("Books", table(["Name", "As of", "Version", "Contracts", "Value", "Guaranteed"], rows, { words: 2 }))
          : empty(
              "No books yet",
              "Drop a file with one contract in each row, then value it or give it a schedule. " +
                "Or look around with an example, which is made up.",
              example,
            ),
      ),
    ),
  ];
}
