// Numbers with no more digits than their uncertainty supports.

import { h } from "./dom.js";

const magnitude = (x) => Math.floor(Math.log10(Math.abs(x)));

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const powerOfTen = (exponent) =>
  `10${exponent < 0 ? "⁻" : ""}${[...String(Math.abs(exponent))].map((digit) => RAISED[digit]).join("")}`;

/** A figure under this has too many zeros to be read, and as money or a share it is as good as nothing. */
const TINY = 1e-6;

/** x rounded to a multiple of 10^place. */
function rounded(x, place) {
  const near = Math.round(x / 10 ** place) * 10 ** place || 0;
  const extreme = near && (Math.abs(near) < 1e-6 || Math.abs(near) >= 1e15);
  const digits = Math.min(Math.max(extreme ? magnitude(near) - place : -place, 0), 20);
  const fixed = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const text = extreme
    ? near.toExponential(digits).replace(/e(.+)/, (_, exponent) => ` × ${powerOfTen(Number(exponent))}`)
    : near.toLocaleString("en-US", near || place > -9 ? fixed : {});
  return text.replaceAll("-", "−");
}

export function number(x, digits = 4) {
  if (x == null) return "–";
  return x ? rounded(x, magnitude(x) + 1 - digits) : "0";
}

const TEN_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 10 });

/** A count, an input or a sum of inputs: it has no uncertainty. */
export function exact(x) {
  return x == null ? "–" : TEN_DIGITS.format(x).replace("-", "−");
}

export const counted = (n, noun) => `${exact(n)} ${noun}${n === 1 ? "" : "s"}`;
const isTiny = (x) => x !== 0 && Math.abs(x) < TINY;
const tiny = (share) => (share > 0 ? "under 0.0001%" : "about 0%");
export const percent = (x, digits = 3) => (x == null ? "–" : isTiny(x) ? tiny(x) : `${number(100 * x, digits)}%`);
export const signed = (text, x) => (x > 0 ? `+${text}` : text);
export const level = (x) => `${exact(100 * x)}%`;

/**
 * The value and its standard error as text. The error keeps two digits if it starts with 1 or 2.
 * A tiny value is only said to be so, unless it is a model's `parameter`.
 */
export function digits({ value, standard_error: error }, { share = false, parameter = false, relativeError = 0 } = {}) {
  if (!parameter && isTiny(value) && !(error >= TINY)) {
    return [share ? tiny(value) : value > 0 ? "under 0.000001" : "about 0", null];
  }
  const [scale, unit] = share ? [100, "%"] : [1, ""];
  if (!(error > (share ? TINY / 100 : 1e-12 * Math.abs(value)))) {
    const supported = Math.min(Math.max(Math.round(-Math.log10(relativeError)), 1), 4);
    return [number(scale * value, supported) + unit, null];
  }
  const first = magnitude(scale * error);
  const place = first - ((scale * error) / 10 ** first < 2.95);
  return [rounded(scale * value, place) + unit, rounded(scale * error, place) + unit];
}

/** As `digits`, for a probability. A very small one reads better as odds. */
export function chanceDigits(figure, options) {
  const { value, standard_error: error } = figure;
  if (!(value > 0 && value < 10 * TINY)) return digits(figure, { ...options, share: true });
  if (value < 1e-12) return ["under 1 in a trillion", null];
  const [scale, unit] = value < 1e-9 ? [1e9, " billion"] : value < 1e-6 ? [1e6, " million"] : [1, ""];
  const odds = 1 / value / scale;
  const isRough = error > value / 3 || options?.relativeError > 0.03;
  if (isRough) return [`about 1 in ${number(odds, 1)}${unit}`, null];
  const [times, spread] = digits({ value: odds, standard_error: (odds * error) / value }, { relativeError: 0.01 });
  return [`1 in ${times}${unit}`, spread && spread + unit];
}

export function estimate(figure, options, write = digits) {
  if (figure?.value == null) return "–";
  const [value, error] = write(figure, options);
  const spread = error && [" ", h("span.spread", `± ${error}`)];
  return h(
    "span.estimate",
    { sortKey: figure.value },
    h(/[a-z]/.test(value) ? "span.value.worded" : "span.value", value),
    spread,
  );
}

export const chance = (figure, options) => estimate(figure, options, chanceDigits);
export const proportion = (figure, options) => estimate(figure, { ...options, share: true });

export function moment(time) {
  if (!time) return null;
  const sortKey = Date.parse(time);
  const local = new Date(sortKey - 60_000 * new Date(time).getTimezoneOffset());
  return h("time", { dateTime: time, title: time, sortKey }, local.toISOString().slice(0, 16).replace("T", " "));
}

/** To the nearest unit that a person would use. */
export function duration(seconds) {
  if (seconds < 55) return `${seconds < 10 ? Math.max(Math.round(seconds), 1) : 5 * Math.round(seconds / 5)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 100) return `${minutes} min`;
  return minutes < 48 * 60 ? `${Math.round(minutes / 60)} h` : `${Math.round(minutes / 1440)} days`;
}

/** Every number and word in a document, with its path. */
export function leaves(node, path = []) {
  if (node == null) return [];
  if (typeof node !== "object" || (Array.isArray(node) && typeof node[0] !== "object")) return [[path, node]];
  return Object.entries(node).flatMap(([name, part]) => leaves(part, [...path, name]));
}
