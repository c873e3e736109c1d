// Example data. All of it is made up here, and its names say so.

import { newest, post, upload } from "./api.js";

const DAY = 86_400_000;
const iso = (time) => new Date(time).toISOString().slice(0, 10);

/** Park and Miller's generator, so that the examples are the same everywhere. */
function uniforms(seed) {
  return () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
}

async function dataset(name, kind, rows) {
  const [stored] = await newest("datasets", { name });
  return stored ?? upload("datasets", new File([(await rows()).join("\n")], "made-up.csv"), { name, kind });
}

/** Ten years of weekdays with jumps, a volatility that rises after falls, and one crash. */
export const examplePrices = () =>
  dataset("Example fund (made up)", "prices", () => {
    const random = uniforms(2031);
    const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
    const rows = ["Date,Close"];
    let variance = 0.008 ** 2;
    for (let time = Date.UTC(2015, 0, 1), price = 100; time < Date.UTC(2025, 0, 1); time += DAY) {
      if (new Date(time).getUTCDay() % 6 === 0) continue;
      const jump = iso(time) === "2018-10-10" ? -0.24 : random() < 0.025 ? -0.015 + 0.035 * normal() : 0;
      const shock = Math.sqrt(variance) * normal();
      variance = 2e-6 + (shock < 0 ? 0.14 : 0.04) * shock ** 2 + 0.88 * variance;
      price *= Math.exp(0.0005 + shock + jump);
      rows.push(`${iso(time)},${price.toFixed(2)}`);
    }
    return rows;
  });

const MODEL = {
  type: "jump_diffusion",
  volatility: 0.13,
  arrivals: { type: "poisson", intensity: 0.8 },
  jumps: { type: "normal", mean: -0.14, stdev: 0.08 },
};

/** The service's own prices under Merton's model, with noise and spreads. */
export const exampleChain = () =>
  dataset("Example option chain (made up)", "option_chain", async () => {
    const [today, spot, random] = [Date.UTC(2024, 0, 5), 2000, uniforms(7)];
    const options = [42, 91, 182, 364].flatMap((days) =>
      ["call", "put"].flatMap((type) =>
        Array.from({ length: 19 }, (_, index) => ({ type, strike: 1400 + 50 * index, maturity: days / 365 })),
      ),
    );
    const market = { rate: 0.03, dividend_yield: 0.01 };
    const priced = await post("analytics/option-prices", { model: MODEL, market, spot, options });
    return [
      "quote_date,underlying_price,expiry,type,strike,bid,ask",
      ...priced.options.map((option) => {
        const half = 0.05 + 0.03 * Math.sqrt(option.price);
        const mid = option.price + half * (random() - 0.5);
        const expiry = iso(today + Math.round(365 * option.maturity) * DAY);
        return [
          iso(today),
          spot,
          expiry,
          option.type,
          option.strike,
          Math.max(mid - half, 0).toFixed(2),
          (mid + half).toFixed(2),
        ];
      }),
    ];
  });

export const STRESSES = [
  { name: "Crash of 15%", crash: 0.15 },
  { name: "Crash of 30%", crash: 0.3 },
  { name: "Twice the jumps", jump_intensity_factor: 2 },
];

function exampleContracts(growth) {
  const random = uniforms(1234567);
  return Array.from({ length: 12 }, (_, index) => {
    const guarantee = 100_000 * Math.ceil(5 + 20 * random());
    return {
      id: `Example ${index + 1}`,
      maturity_date: iso(Date.now() + Math.round(700 + 1500 * random()) * DAY),
      value: Math.round((guarantee * (1 + 0.15 * random()) * growth) / 1000) * 1000,
      guarantee,
      strategy: { type: "cppi", multiplier: 4 + (index % 3) },
      rebalancing: "monthly",
      max_exposure: 1.5,
    };
  });
}

/** A book and a paused schedule, run on four versions of the book so that it has a history. */
export async function exampleSchedule(run) {
  const name = "Example book (made up)";
  const book = await post("books", { name, contracts: exampleContracts(1) });
  const schedule = await post("schedules", {
    name: "Example nightly run (made up)",
    cron: "30 2 * * MON-FRI",
    paused: true,
    valuation: { book_id: book.id, model: MODEL, market: { rate: 0.03 }, paths: 5000, seed: 7, stresses: STRESSES },
    limits: [
      { figure: "expected_shortfall", level: 0.99, max: 3_000_000 },
      { figure: "gap_fee", max: 500_000 },
    ],
  });
  await run(schedule);
  for (const growth of [1.04, 1.12, 1.3]) {
    await post(`books/${book.id}/versions`, { name, contracts: exampleContracts(growth) });
    await run(schedule);
  }
  return schedule;
}
