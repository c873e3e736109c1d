// The controls for models, markets and contracts.

import { newest } from "../core/api.js";
import { words } from "../core/names.js";
import { datasetName } from "../core/records.js";
import { choice, flag, group, hidable, keeping, list, number, section, text, variant } from "./controls.js";
import { FAMILIES } from "./families.js";
import { riders } from "./riders.js";

const YEARLY = "% a year";

export const isRateModel = (model) => FAMILIES.rates.includes(model.type);
export const storedFits = (signal) => newest("calibrations", { status: "succeeded" }, signal);

function fitChoice(fits) {
  const name = (job) => [words(job.result.family), job.label, job.created_at.slice(0, 10)].filter(Boolean).join(" · ");
  return choice(
    "Fit",
    fits.map((job) => [job.id, name(job)]),
    { wide: true, unlisted: () => "An older fit" },
  );
}

export const datasetChoice = (label, datasets) =>
  choice(
    label,
    datasets.map((each) => [each.id, datasetName(each)]),
    { wide: true, unlisted: () => "An older dataset" },
  );

const arrivals = () =>
  variant("Jump arrivals", {
    none: ["No jumps"],
    poisson: ["Poisson: independent", () => group({ intensity: number("Intensity", "a year") }), { intensity: 2 }],
    hawkes: [
      "Hawkes: clustered",
      () =>
        group({
          initial_intensity: number("Intensity today", "a year"),
          base_intensity: number("Base intensity", "a year"),
          decay: number("Decay", "a year"),
          excitation: number("Excitation", "a year"),
          excited_by: choice(
            "Excited by",
            [
              ["count", "Each jump"],
              ["size", "Jump size"],
            ],
            { usual: "count" },
          ),
        }),
      { initial_intensity: 2, base_intensity: 0.6, decay: 3, excitation: 2 },
    ],
  });

const jumps = () =>
  variant("Jump sizes", {
    normal: [
      "Normal (Merton)",
      () => group({ mean: number("Mean jump", "% log"), stdev: number("Jump deviation", "% log") }),
      { mean: -0.12, stdev: 0.03 },
    ],
    double_exponential: [
      "Double exponential (Kou)",
      () =>
        group({
          down_probability: number("Share downward", "%"),
          down_mean: number("Mean fall", "% log"),
          up_mean: number("Mean rise", "% log"),
        }),
      { down_probability: 0.7, down_mean: 0.06, up_mean: 0.03 },
    ],
    gumbel: [
      "Gumbel",
      () => group({ location: number("Location", "% log"), scale: number("Scale", "% log") }),
      { location: -0.05, scale: 0.04 },
    ],
    negative_gamma: [
      "Negative gamma",
      () => group({ shape: number("Shape"), scale: number("Scale", "% log") }),
      { shape: 2, scale: 0.04 },
    ],
  });

export const realWorld = (none) =>
  variant("Risk is measured", {
    none: [none],
    expected_return: [
      "With an expected return",
      () => group({ expected_return: number("Expected return", YEARLY) }),
      { expected_return: 0.07 },
    ],
    premia: [
      "With risk premia",
      () => group({ diffusive: number("Diffusive premium", "per vol."), jump: number("Jump premium", "%") }),
      { diffusive: 0.55, jump: 0.0044 },
    ],
    drift: ["With a drift", () => group({ drift: number("Drift", YEARLY) }), { drift: 0.1 }],
  });

const variance = () =>
  variant("Variance", {
    none: ["Constant"],
    heston: [
      "Heston: it moves",
      () =>
        group({
          long_run_volatility: number("Long-run volatility", YEARLY),
          mean_reversion: number("Mean reversion", "a year"),
          volatility_of_variance: number("Volatility of variance", YEARLY),
          correlation: number("Correlation with the price"),
        }),
      { long_run_volatility: 0.2, mean_reversion: 2, volatility_of_variance: 0.6, correlation: -0.7 },
    ],
  });

/** Jump sizes are asked for only if there are jumps. */
function jumpDiffusion() {
  const [when, sizes] = [arrivals(), jumps()];
  const whole = keeping(
    group({
      volatility: number("Volatility", YEARLY),
      stochastic_variance: variance(),
      arrivals: when,
      jumps: hidable(sizes),
      real_world: realWorld("Risk-neutrally"),
    }),
  );
  const update = () => (sizes.node.hidden = when.node.querySelector("select").selectedIndex === 0);
  when.node.addEventListener("input", update);
  return { ...whole, set: (value) => [whole.set(value), update()] };
}

const garch = () =>
  group({
    initial_volatility: number("Volatility today", YEARLY),
    degrees_of_freedom: number("Degrees of freedom"),
    omega: number("Omega", "decimal"),
    alpha: number("Alpha", "any shock"),
    gamma: number("Gamma", "a fall"),
    beta: number("Beta", "memory"),
    per_year: number("Steps", "a year", { usual: 252 }),
    real_world: realWorld("Risk-neutrally"),
  });

export const MERTON = {
  type: "jump_diffusion",
  volatility: 0.15,
  arrivals: { type: "poisson", intensity: 1 },
  jumps: { type: "normal", mean: -0.1, stdev: 0.07 },
};

export function model(fits, moreKinds) {
  const usable = fits.filter((job) => !isRateModel(job.result.model));
  return section(
    "Model",
    variant("Risky asset", {
      jump_diffusion: ["Jump diffusion", jumpDiffusion, MERTON],
      garch: [
        "GARCH with Student t shocks",
        garch,
        { initial_volatility: 0.2, omega: 0.000002, alpha: 0.01, gamma: 0.16, beta: 0.895, degrees_of_freedom: 6 },
      ],
      gou: [
        "Generalised Ornstein-Uhlenbeck",
        () =>
          group({
            drift_constant: number("Drift constant", "a year"),
            drift_slope: number("Drift slope", "a year"),
            volatility: number("Volatility", YEARLY),
            initial_level: number("Price today", "money"),
          }),
        { drift_constant: 20, drift_slope: -0.15, volatility: 0.2, initial_level: 100 },
      ],
      ...(usable.length && {
        calibration: ["A stored fit", () => group({ id: fitChoice(usable), real_world: realWorld("As in the fit") })],
      }),
      ...moreKinds,
    }),
  );
}

function shortRate(more) {
  return () =>
    group({
      initial_rate: number("Rate today", YEARLY),
      drift_constant: number("Drift constant", "a year"),
      drift_slope: number("Drift slope", "a year"),
      volatility: number("Rate volatility", "decimal"),
      ...more?.(),
      correlation: number("Correlation", "−1 to 1", { usual: 0 }),
    });
}

/** The kinds of rate that look ahead. */
export function rateModels(fits) {
  const usable = fits.filter((job) => isRateModel(job.result.model));
  const first = { initial_rate: 0.03, drift_constant: 0.006, drift_slope: -0.2 };
  return {
    vasicek: ["Vasicek", shortRate(), { ...first, volatility: 0.01 }],
    ckls: [
      "CKLS",
      shortRate(() => ({ elasticity: number("Elasticity") })),
      { ...first, volatility: 0.06, elasticity: 0.5 },
    ],
    ...(usable.length && { calibration: ["A stored fit", () => group({ id: fitChoice(usable) })] }),
  };
}

export function market(moreRates) {
  const rate = variant(
    "Interest rates",
    {
      _flat: ["Flat", () => number("Rate", YEARLY), 0.03],
      curve: [
        "Zero curve",
        () =>
          group({
            maturities: number("Maturities", "years", { many: true, wide: true }),
            zero_rates: number("Zero rates", YEARLY, { many: true, wide: true }),
          }),
        { maturities: [1, 5, 10], zero_rates: [0.025, 0.03, 0.033] },
      ],
      ...moreRates,
    },
    { wide: false },
  );
  return section(
    "Market",
    keeping(
      group(
        { rate },
        {
          "Dividends and spreads": {
            dividend_yield: number("Dividend yield", YEARLY, { usual: 0 }),
            reserve_yield: number("Reserve yield", YEARLY, { blank: "Rate" }),
            borrowing_spread: number("Borrowing spread", YEARLY, { usual: 0 }),
          },
        },
      ),
    ),
  );
}

const multiplier = (label = "Multiplier") => number(label, "× cushion");
const weight = () => group({ weight: number("Risky weight", "%") });

const strategy = () =>
  variant(
    "Strategy",
    {
      cppi: ["CPPI", () => group({ multiplier: multiplier() }), { multiplier: 5 }],
      tipp: [
        "TIPP",
        () => group({ multiplier: multiplier(), protection: number("Protection", "% of peak") }),
        { multiplier: 5, protection: 0.85 },
      ],
      eppi: [
        "EPPI",
        () => group({ base_multiplier: multiplier("Base multiplier"), exponent: number("Exponent") }),
        { base_multiplier: 4, exponent: 2 },
      ],
      constant_mix: ["Constant mix", weight, { weight: 0.4 }],
      buy_and_hold: ["Buy and hold", weight, { weight: 0.4 }],
      obpi: ["OBPI"],
    },
    { wide: false },
  );

export const strategies = () =>
  section("Strategies", list("strategy", strategy, { type: "cppi", multiplier: 4 }, { least: 1 }));

function rebalancing() {
  const names = ["daily", "weekly", "fortnightly", "monthly", "quarterly", "continuous"];
  return variant(
    "Rebalancing",
    {
      ...Object.fromEntries(names.map((name) => [`_${name}`, [words(name), null, name]])),
      _other: ["Other", () => group({ per_year: number("Dates", "a year") }), { per_year: 100 }],
    },
    { wide: false, kindOf: (value) => (value?.per_year ? "_other" : `_${value}`) },
  );
}

const floor = () =>
  variant(
    "Floor",
    {
      bond: ["Zero-coupon bond"],
      fixed: ["Fixed", () => group({ level: number("Floor level", "money") }), { level: 85 }],
      linear: ["Linear", () => group({ start: number("Floor today", "money") }), { start: 85 }],
      reserve: ["Grows with the reserve", () => group({ start: number("Floor today", "money") }), { start: 85 }],
    },
    { usual: "bond" },
  );

export const CONTRACT = { value: 100, guarantee: 100, maturity: 5, rebalancing: "weekly", max_exposure: 1.5 };

/** Pages that compare strategies ask for those apart. */
export function contract({ withStrategy = true } = {}) {
  return section(
    "Contract",
    keeping(
      group(
        {
          value: number("Fund value", "money"),
          guarantee: number("Guarantee", "money"),
          maturity: number("Maturity", "years"),
          rebalancing: rebalancing(),
          ...(withStrategy && { strategy: strategy() }),
          max_exposure: number("Exposure cap", "% of value", { blank: "None" }),
        },
        {
          "Costs, limits and floor": {
            transaction_cost: number("Transaction cost", "% traded", { usual: 0 }),
            management_fee: number("Management fee", YEARLY, { usual: 0 }),
            min_exposure: number("Least exposure", "% of value", { usual: 0 }),
            band: number("No-trade band", "% of target", { usual: 0 }),
            max_trade: number("Largest trade", "% of guarantee", { blank: "None", wide: true }),
            execution_lag: number("Execution lag", "periods", { usual: 0 }),
            after_breach: choice("After a breach", ["lock", "resume"], { usual: "lock" }),
            floor: floor(),
          },
          ...riders(),
          "A contract already running": {
            exposure: number("Exposure held", "money", { blank: "New" }),
            peak_value: number("Peak value", "money", { blank: "Today's" }),
            locked: flag("Locked"),
            trades_today: flag("Trades today", true),
          },
        },
      ),
      ["strategy"],
    ),
  );
}

export const sampling = (paths = 100_000) => ({
  levels: number("Confidence levels", "%", { many: true, usual: [0.95, 0.99] }),
  paths: number("Paths", null, { usual: paths }),
  seed: number("Seed", null, { blank: "Random" }),
  label: text("Label"),
});
