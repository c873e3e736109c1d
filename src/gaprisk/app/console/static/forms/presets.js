// Starting points for the pricing form. All but the clustered crashes are illustrations, not fits.

import { CONTRACT, MERTON } from "./terms.js";

const CPPI = { ...CONTRACT, strategy: { type: "cppi", multiplier: 5 } };
const market = { rate: 0.03 };

const KOU = {
  type: "jump_diffusion",
  volatility: 0.15,
  arrivals: { type: "poisson", intensity: 3 },
  jumps: { type: "double_exponential", down_probability: 0.7, down_mean: 0.06, up_mean: 0.03 },
};

/** Buccioli and Kokholm's fit to S&P 500 options. */
const HAWKES = {
  type: "jump_diffusion",
  volatility: 0.07,
  arrivals: { type: "hawkes", initial_intensity: 2.06, base_intensity: 0.61, decay: 3.15, excitation: 2.93 },
  jumps: { type: "normal", mean: -0.12, stdev: 0.03 },
  real_world: { type: "premia", diffusive: 0.55, jump: 0.0044 },
};

const EQUITY = {
  type: "jump_diffusion",
  volatility: 0.15,
  arrivals: { type: "poisson", intensity: 0.5 },
  jumps: { type: "normal", mean: -0.14, stdev: 0.08 },
  real_world: { type: "expected_return", expected_return: 0.07 },
};

export const PRESETS = [
  ["Equity fund with crashes (Merton)", { model: MERTON, market, contract: CPPI }],
  [
    "Heavy tails, traded continuously (Kou)",
    { model: KOU, market, contract: { ...CPPI, rebalancing: "continuous", max_exposure: null } },
  ],
  [
    "No jumps, traded monthly (Black-Scholes)",
    { model: { type: "jump_diffusion", volatility: 0.3 }, market, contract: { ...CPPI, rebalancing: "monthly" } },
  ],
  [
    "Clustered crashes (Hawkes, S&P 500)",
    { model: HAWKES, market: { rate: 0.01 }, contract: { ...CPPI, rebalancing: "monthly", max_exposure: 2 } },
  ],
  [
    "Profit lock-in with costs (TIPP)",
    {
      model: KOU,
      market,
      contract: {
        ...CPPI,
        guarantee: 85,
        strategy: { type: "tipp", multiplier: 5, protection: 0.85 },
        transaction_cost: 0.001,
        management_fee: 0.01,
      },
    },
  ],
  [
    "A protected fund, at its fair charge",
    {
      model: EQUITY,
      market,
      contract: {
        value: 100,
        guarantee: 80,
        maturity: 5,
        strategy: { type: "tipp", multiplier: 5, protection: 0.8 },
        rebalancing: "weekly",
        max_exposure: 1,
        management_fee: 0.008,
        settlement: "breach",
        guarantee_charge: "fair",
      },
    },
  ],
  [
    "A savings plan",
    {
      model: EQUITY,
      market,
      contract: {
        value: 1000,
        guarantee: 900,
        maturity: 15,
        strategy: { type: "cppi", multiplier: 4 },
        rebalancing: "monthly",
        max_exposure: 1,
        after_breach: "resume",
        management_fee: 0.006,
        guarantee_charge: 0.002,
        cash_flows: [{ type: "premium", amount: 100, first: 0.0833333, per_year: 12, guaranteed_share: 0.9 }],
        lock_in: { share: 0.8, per_year: 1, first: 5 },
        lapse_rate: [0.08, 0.06, 0.04],
        mortality_rate: 0.004,
        death_benefit: true,
      },
    },
  ],
  [
    "A bank's note",
    {
      model: EQUITY,
      market,
      contract: {
        value: 98,
        guarantee: 100,
        maturity: 6,
        strategy: { type: "cppi", multiplier: 6 },
        rebalancing: "weekly",
        max_exposure: 1.5,
        band: 0.1,
        transaction_cost: 0.001,
        lock_buffer: 0.01,
        max_exposure_change: 0.25,
        guarantee_charge: 0.004,
        volatility_control: { target: 0.12, initial_volatility: 0.14, half_life: 0.1 },
        underlying: { name: "Balanced fund", beta: 0.8, residual_volatility: 0.05 },
      },
    },
  ],
];
