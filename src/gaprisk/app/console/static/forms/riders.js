// The controls for a contract's riders, as folds of its form.

import { adapted, choice, flag, group, keeping, list, number, text, variant } from "./controls.js";

const YEARLY = "% a year";

const RIDERS = [
  "guarantee_charge",
  "cash_flows",
  "lock_in",
  "lapse_rate",
  "mortality_rate",
  "death_benefit",
  "lock_buffer",
  "volatility_control",
  "underlying",
];

export const hasRiders = (contract) =>
  contract.settlement === "breach" || contract.max_exposure_change != null || RIDERS.some((name) => contract[name]);

/** A term with parts, which a contract has or has not. */
const optional = (label, fields, first) =>
  variant(
    label,
    { none: ["None"], _given: ["Yes", () => keeping(group(fields())), first] },
    { kindOf: (value) => (value ? "_given" : "none") },
  );

const charge = () =>
  variant(
    "Running charge",
    {
      _rate: ["At a given rate", () => number("Charge", YEARLY, { usual: 0 })],
      _fair: ["Find the fair one", null, "fair"],
    },
    { wide: false, kindOf: (value) => (value === "fair" ? "_fair" : "_rate") },
  );

const flow = () =>
  keeping(
    group({
      type: choice("Direction", ["premium", "withdrawal"]),
      amount: number("Amount", "money"),
      first: number("First in", "years"),
      per_year: number("Recurs", "a year", { blank: "Once" }),
      last: number("Last in", "years", { blank: "Maturity" }),
      guaranteed_share: number("Share guaranteed", "%", { usual: 1 }),
    }),
  );

const exitRate = (label) =>
  adapted(number(label, YEARLY, { many: true, usual: 0, hint: "One rate, or one for each year." }), {
    get: (rates) => (rates?.length === 1 ? rates[0] : rates),
  });

export const riders = () => ({
  "Charge and settlement": {
    guarantee_charge: charge(),
    settlement: choice(
      "The issuer pays",
      [
        ["maturity", "At maturity"],
        ["breach", "At the breach"],
      ],
      { usual: "maturity" },
    ),
  },
  "Premiums, withdrawals and lock-ins": {
    cash_flows: list("cash flow", flow, { type: "premium", amount: 10, first: 1, per_year: 1 }, { most: 1000 }),
    lock_in: optional(
      "Lock-in",
      () => ({
        share: number("Share locked in", "% of value"),
        per_year: number("Lock-ins", "a year"),
        first: number("Locks in from", "years", { usual: 0 }),
      }),
      { share: 0.9, per_year: 1 },
    ),
  },
  "Lapses and deaths": {
    lapse_rate: exitRate("Lapses"),
    mortality_rate: exitRate("Mortality"),
    death_benefit: flag("Death benefit"),
  },
  "Risk controls and underlying": {
    lock_buffer: number("Lock buffer", "% of floor", { usual: 0 }),
    max_exposure_change: number("Largest change in exposure", "% of guarantee", { blank: "None", wide: true }),
    volatility_control: optional(
      "Volatility control",
      () => ({
        target: number("Target volatility", YEARLY),
        initial_volatility: number("Estimate today", YEARLY),
        half_life: number("Half-life", "years"),
        max_scale: number("Largest scale", "%", { usual: 1 }),
      }),
      { target: 0.12, initial_volatility: 0.15, half_life: 0.1 },
    ),
    underlying: optional(
      "A fund that follows the market",
      () => ({
        name: text("Underlying's name"),
        beta: number("Underlying's beta"),
        residual_volatility: number("Residual volatility", YEARLY, { usual: 0 }),
      }),
      { beta: 0.8 },
    ),
  },
});
