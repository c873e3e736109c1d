// The controls for a schedule: when it runs, what it refits and values, and its limits.

import { DAYS, fromCron, toCron } from "../core/cron.js";
import { fill, h } from "../core/dom.js";
import { STRESSES } from "../core/examples.js";
import { words } from "../core/names.js";
import { bookName } from "../core/records.js";
import {
  adapted,
  choice,
  flag,
  group,
  hidable,
  keeping,
  list,
  number,
  section,
  text,
  ticks,
  variant,
} from "./controls.js";
import { FAMILIES } from "./families.js";
import { form } from "./form.js";
import { stresses } from "./stresses.js";
import * as terms from "./terms.js";

const TAILS = ["value_at_risk", "expected_shortfall"];
const IN_MONEY = [...TAILS, "gap_fee", "expected_loss", "gap_fee_change", "immediate_shortfall"];
const CHANCES = ["breach_probability", "loss_probability"];

function timing() {
  const time = () => text("At", { type: "time", needed: true });
  const days = DAYS.map((name, index) => [index, name.slice(0, 3)]);
  const dates = Array.from({ length: 28 }, (_, index) => [String(index + 1), String(index + 1)]);
  const plain = variant("Repeats", {
    weekly: [
      "On days of the week",
      () => group({ days: ticks("Days", days), time: time() }),
      { days: [0, 1, 2, 3, 4], time: "02:30" },
    ],
    monthly: [
      "Once a month",
      () => group({ day: choice("Day of the month", [...dates, ["L", "The last"]]), time: time() }),
      { time: "02:30" },
    ],
    hourly: ["Every hour", () => group({ minute: number("Minutes past") }), { minute: 0 }],
    cron: [
      "By a cron expression",
      () => group({ cron: text("Cron expression", { wide: true, needed: true }) }),
      { cron: "30 2 * * MON-FRI" },
    ],
  });
  return adapted(plain, { get: toCron, set: (cron) => cron && fromCron(cron), find: () => ["cron"] });
}

function timezone() {
  const zones = new Set(["UTC", ...Intl.supportedValuesOf("timeZone")]);
  return choice(
    "Time zone",
    [...zones].map((zone) => [zone, zone.replaceAll("_", " ")]),
  );
}

/** A kind of model, or of rate, that each run fits anew. Nothing if there is no dataset to fit. */
function refitKind(datasets, { ofRates }) {
  const usable = datasets.filter(({ kind }) => (kind === "rates") === ofRates);
  function make() {
    const dataset = terms.datasetChoice("Dataset", usable);
    const pickers = Object.entries(FAMILIES).map(([kind, names]) => [
      kind,
      choice("Family", names, { unlisted: words }),
    ]);
    const kindOf = () => usable.find(({ id }) => id === dataset.get())?.kind;
    const shown = () => (pickers.find(([kind]) => kind === kindOf()) ?? pickers[0])[1];
    const family = {
      node: h(".group"),
      get: () => shown().get(),
      set: (name) => shown().set(name),
      find: () => shown(),
    };
    const days = hidable(number("Fitted to the last", "days", { blank: "All" }));
    const whole = keeping(
      group({
        data: keeping(group({ dataset_id: dataset })),
        family,
        window_days: days,
        ...(!ofRates && { real_world: terms.realWorld("As in the fit") }),
      }),
    );
    function update() {
      fill(family.node, shown().node);
      days.node.hidden = kindOf() === "option_chain";
    }
    dataset.input.addEventListener("input", update);
    return { ...whole, set: (value) => [whole.set(value), update()] };
  }
  return usable.length > 0 && { refit: ["Refitted before each run", make, {}] };
}

/** The units of its bounds, and whether it has a level, follow the figure. */
function limit(scenarios) {
  const figure = choice(
    "Figure",
    [
      "expected_shortfall",
      "value_at_risk",
      "gap_fee",
      "expected_loss",
      ...CHANCES,
      "gap_fee_change",
      "immediate_shortfall",
    ],
    { wide: true, unlisted: words },
  );
  const stress = text("Under the scenario", { blank: "None", suggestions: scenarios });
  const place = h(".group");
  const unitOf = (name) => (CHANCES.includes(name) ? "%" : IN_MONEY.includes(name) ? "money" : null);
  let rest, unit;
  function show(value) {
    const hasLevel = TAILS.some((name) => figure.get().endsWith(name));
    unit = unitOf(figure.get());
    rest = group({
      max: number("At most", unit, { blank: "None" }),
      min: number("At least", unit, { blank: "None" }),
      ...(hasLevel && { level: number("Level", "%") }),
      stress,
    });
    fill(place, rest.node);
    rest.set({ ...value, level: value?.level ?? 0.99 });
  }
  figure.input.addEventListener("input", () =>
    show(unit === unitOf(figure.get()) ? rest.get() : { stress: stress.get() }),
  );
  return {
    node: h(".group", figure.node, place),
    get: () => ({ figure: figure.get(), ...rest.get() }),
    set: (value) => [figure.set(value.figure), show(value)],
    find: (path) => rest.find(path) ?? figure,
  };
}

/** An object that may be left out, and that has no `type` of its own. */
const optional = (label, none, some, make, first) =>
  variant(label, { none: [none], _some: [some, make, first] }, { kindOf: (value) => value && "_some" });

const waitForData = () =>
  optional(
    "If the day's data have not come",
    "Run on the newest there are",
    "Wait for them",
    () =>
      group({
        minutes: number("Wait at most", "minutes"),
        lag_weekdays: number("Data may lag by", "weekdays", { usual: 0 }),
        at_deadline: choice(
          "At the deadline",
          [
            ["run", "Run on older data, and mark the run"],
            ["fail", "Fail"],
          ],
          { usual: "run", wide: true },
        ),
      }),
    { minutes: 240, lag_weekdays: 1 },
  );

const retry = () =>
  optional(
    "If a run fails",
    "Leave it",
    "Try again",
    () =>
      group({
        times: number("Try again at most", "times"),
        after_minutes: number("Pause between tries", "minutes", { usual: 10 }),
      }),
    { times: 2 },
  );

function job({ books, datasets, fits }, hasOwnContracts) {
  const modelled = () => ({
    model: terms.model(fits, refitKind(datasets, { ofRates: false })),
    market: terms.market({ ...terms.rateModels(fits), ...refitKind(datasets, { ofRates: true }) }),
  });
  function sampling(paths) {
    // The schedule's name is the label of its jobs.
    const { label, ...rest } = terms.sampling(paths);
    return rest;
  }
  function valuation() {
    const names = books.map((each) => [each.id, bookName(each)]);
    const blank = hasOwnContracts && "The contracts stored with the schedule";
    const fields = {
      book_id: choice("Book", names, { wide: true, blank, unlisted: () => "An older book" }),
      ...modelled(),
    };
    return keeping(
      group(fields, {
        "Stress scenarios": { stresses: stresses() },
        "Levels and simulation": { ...sampling(20_000), sensitivities: flag("Sensitivities") },
      }),
    );
  }
  const simulation = () =>
    keeping(group({ contract: terms.contract(), ...modelled() }, { "Levels and simulation": sampling() }));
  const contract = { ...terms.CONTRACT, strategy: { type: "cppi", multiplier: 5 } };
  return variant("Each run", {
    ...((books.length > 0 || hasOwnContracts) && {
      valuation: ["Values a book", valuation, { stresses: STRESSES.slice(0, 2) }],
    }),
    simulation: ["Prices one guarantee", simulation, { contract }],
  });
}

const refitsRate = (refit) => FAMILIES.rates.includes(refit?.family);

/** In the form, a refit stands where the model or the rate that it supplies would be. */
function toForm({ refit, valuation, simulation, ...rest }) {
  const given = valuation ?? simulation;
  const job = given && { ...given, type: valuation ? "valuation" : "simulation" };
  if (refitsRate(refit)) job.market = { ...job.market, rate: { ...refit, type: "refit" } };
  else if (refit) job.model = { ...refit, type: "refit" };
  return { ...rest, job };
}

/** `rate` stands in the request until a refit of rates replaces it. */
function toRequest({ job: { type: kind, ...job }, ...rest }, rate) {
  const refits = [job.model, job.market?.rate].filter((each) => each?.type === "refit");
  if (job.model?.type === "refit") job.model = undefined;
  if (job.market?.rate?.type === "refit") job.market.rate = rate;
  return { ...rest, [kind]: job, refits: refits.map((each) => ({ ...each, type: undefined })) };
}

/** `stored` holds the books, datasets and fits to choose from. `save` takes the schedule's request. */
export function scheduleForm(stored, first, button, save) {
  const given = first.valuation ?? first.simulation;
  const work = job(stored, Boolean(first.valuation && !first.valuation.book_id));
  const scenarios = () => (work.get().stresses ?? []).map((each) => each?.name).filter(Boolean);
  const when = section("When", group({ cron: timing(), timezone: timezone() }));
  const controls = keeping(
    group(
      {
        name: text("Name", { wide: true }),
        when,
        job: section("What", work),
        limits: section(
          "Limits",
          list("limit", () => limit(scenarios), { figure: "expected_shortfall" }, { most: 100 }),
        ),
      },
      {
        "Late data and failures": {
          wait_for_data: waitForData(),
          retry: retry(),
          stale_after_days: number("Data are stale after", "days", { usual: 5 }),
        },
      },
    ),
    ["paused"],
  );
  const { cron, timezone: zone = Intl.DateTimeFormat().resolvedOptions().timeZone, ...rest } = toForm(first);
  let refitsAt = "/job/model";
  async function submit({ when, ...value }) {
    const { refits, ...request } = toRequest(value, given?.market?.rate ?? 0.03);
    if (refits.length > 1) throw new Error("A schedule can refit the asset's model or the rates, but not both.");
    refitsAt = refitsRate(refits[0]) ? "/job/market/rate" : "/job/model";
    await save({ ...request, ...when, refit: refits[0] });
  }
  const locate = (pointer) =>
    pointer
      .replace(/^\/(cron|timezone)/, "/when/$1")
      .replace(/^\/(valuation|simulation)\b/, "/job")
      .replace(/^\/refit\b/, refitsAt);
  return form(controls, { [button]: submit }, { first: { ...rest, when: { cron, timezone: zone } }, locate });
}
