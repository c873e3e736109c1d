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
];
