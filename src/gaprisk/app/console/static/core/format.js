// Numbers with no more digits than their uncertainty supports, and the words for the API's names.

import { h } from "./dom.js";

const magnitude = (x) => Math.floor(Math.log10(Math.abs(x)));

/** x rounded to a multiple of 10^place. */
function rounded(x, place) {
  const near = Math.round(x / 10 ** place) * 10 ** place || 0;
  const extreme = near && (Math.abs(near) < 1e-5 || Math.abs(near) >= 1e15);
  const digits = Math.min(Math.max(extreme ? magnitude(near) - place : -place, 0), 20);
  const fixed = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const text = extreme ? near.toExponential(digits) : near.toLocaleString("en-US", near || place > -9 ? fixed : {});
  return text.replaceAll("-", "−");
}

export function number(x, digits = 4) {
  if (x == null) return "–";
  return x ? rounded(x, magnitude(x) + 1 - digits) : "0";
}

/** A count, an input or a sum of inputs: it has no uncertainty. */
export function exact(x) {
  return x == null ? "–" : x.toLocaleString("en-US", { maximumSignificantDigits: 10 }).replace("-", "−");
}

export const counted = (n, noun) => `${exact(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (x, digits = 3) => (x == null ? "–" : `${number(100 * x, digits)}%`);
export const level = (x) => `${exact(100 * x)}%`;

/** The value and its standard error as text. The error keeps two digits if it starts with 1 or 2. */
export function digits({ value, standard_error: error }, { share = false, relativeError = 0 } = {}) {
  const [scale, unit] = share ? [100, "%"] : [1, ""];
  if (!(error > 1e-12 * Math.abs(value))) {
    const supported = Math.min(Math.max(Math.round(-Math.log10(relativeError)), 1), 4);
    return [number(scale * value, supported) + unit, null];
  }
  const first = magnitude(scale * error);
  const place = first - ((scale * error) / 10 ** first < 2.95);
  return [rounded(scale * value, place) + unit, rounded(scale * error, place) + unit];
}

export function estimate(figure, options) {
  if (figure?.value == null) return "–";
  const [value, error] = digits(figure, options);
  return h("span.estimate", h("span.value", value), error && [" ", h("span.spread", `± ${error}`)]);
}

export const chance = (figure, options) => estimate(figure, { ...options, share: true });

export function moment(time) {
  if (!time) return null;
  const local = new Date(Date.parse(time) - 60_000 * new Date(time).getTimezoneOffset());
  return h("time", { dateTime: time, title: time }, local.toISOString().slice(0, 16).replace("T", " "));
}

const WORDS = new Map(
  Object.entries({
    cppi: "CPPI",
    tipp: "TIPP",
    eppi: "EPPI",
    obpi: "OBPI",
    gou: "GOU",
    ckls: "CKLS",
    gbm: "Black-Scholes",
    mle: "Maximum likelihood",
    ecf: "Characteristic function",
    gmm: "Generalised moments",
    best: "Best of four, by AIC",
    hawkes_normal: "Hawkes, normal jumps",
    hawkes_double_exponential: "Hawkes, double exponential jumps",
    hawkes_gumbel: "Hawkes, Gumbel jumps",
    hawkes_negative_gamma: "Hawkes, negative gamma jumps",
    value_at_risk: "VaR",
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

export const calendarName = (rebalancing) => (rebalancing.per_year ? `${rebalancing.per_year} a year` : rebalancing);

/** The contracts' names, numbered if two would be alike. */
export function contractNames(contracts) {
  const names = contracts.map((contract) => strategyName(contract.strategy));
  return new Set(names).size < names.length ? names.map((name, index) => `${index + 1}. ${name}`) : names;
}

/** Every number and word in a document, with its path. */
export function leaves(node, path = []) {
  if (node == null) return [];
  if (typeof node !== "object" || (Array.isArray(node) && typeof node[0] !== "object")) return [[path, node]];
  return Object.entries(node).flatMap(([name, part]) => leaves(part, [...path, name]));
}
