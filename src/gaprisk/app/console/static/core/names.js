// The words for the API's names.

import { exact, level } from "./format.js";

const WORDS = new Map(
  Object.entries({
    cppi: "CPPI",
    tipp: "TIPP",
    eppi: "EPPI",
    obpi: "OBPI",
    gou: "GOU",
    garch: "GARCH",
    ckls: "CKLS",
    gbm: "Black-Scholes",
    mle: "Maximum likelihood",
    ecf: "Characteristic function",
    cont_tankov: "Cont and Tankov",
    per_year: "Times a year",
    gmm: "Generalised moments",
    best: "Best of four, by AIC",
    hawkes_normal: "Hawkes, normal jumps",
    hawkes_double_exponential: "Hawkes, double exponential jumps",
    hawkes_gumbel: "Hawkes, Gumbel jumps",
    hawkes_negative_gamma: "Hawkes, negative gamma jumps",
    value_at_risk: "VaR",
    loss_stdev: "Deviation of the loss",
    conditional_expected_loss: "Mean loss, if there is one",
    gap_fee_change: "Change in the fee",
    calibration: "Fit",
    dataset_id: "Dataset",
    book_id: "Book",
    stdev: "Standard deviation",
    real_world: "Real-world",
    risk_neutral: "Risk-neutral",
    dmy: "Day, month, year",
    mdy: "Month, day, year",
    ymd: "Year, month, day",
  }),
);

export function words(name) {
  const [first, ...rest] = name.split(".");
  const text = WORDS.get(first) ?? first.charAt(0).toUpperCase() + first.slice(1).replaceAll("_", " ");
  return rest.length ? `${text}: ${words(rest.join(".")).replace(/^.(?=[a-z]+\b)/, (c) => c.toLowerCase())}` : text;
}

export function strategyName({ type, multiplier, base_multiplier, protection, exponent, weight }) {
  const times = multiplier ?? base_multiplier;
  return [
    words(type) + (times == null ? "" : ` ×${exact(times)}`),
    protection != null && `${level(protection)} protected`,
    exponent != null && `exponent ${exact(exponent)}`,
    weight != null && `${level(weight)} risky`,
  ]
    .filter(Boolean)
    .join(", ");
}

const JUMP_MODELS = { normal: "merton", double_exponential: "kou" };

/** The name that a quant would use. For a stored fit, see `fitName`. */
export function modelName({ type, arrivals, jumps, stochastic_variance: variance }) {
  if (type !== "jump_diffusion") return words(type);
  if (!jumps) return words(variance ? "heston" : "gbm");
  const family = arrivals?.type === "hawkes" ? `hawkes_${jumps.type}` : (JUMP_MODELS[jumps.type] ?? jumps.type);
  if (!variance) return words(family);
  return family === "merton" ? "Bates" : `Heston with ${words(family)}`;
}

export const calendarName = (rebalancing) => (rebalancing.per_year ? `${rebalancing.per_year} a year` : rebalancing);

/** The contracts' names, numbered if two would be alike. */
export function contractNames(contracts) {
  const names = contracts.map((contract) => strategyName(contract.strategy));
  return new Set(names).size < names.length ? names.map((name, index) => `${index + 1}. ${name}`) : names;
}
