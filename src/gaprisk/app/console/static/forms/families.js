// What can be fitted to each kind of dataset.

const JUMPS = ["merton", "kou", "gumbel", "negative_gamma"];
const HAWKES = ["hawkes_normal", "hawkes_double_exponential", "hawkes_gumbel", "hawkes_negative_gamma"];

export const ASSET_SERIES = ["prices", "returns", "log_returns"];
export const FAMILIES = {
  series: ["garch", "best", "gbm", ...JUMPS, "gou"],
  option_chain: [...JUMPS, ...HAWKES, "heston", "bates"],
  rates: ["vasicek", "ckls"],
};
export const METHODS = ["mle", "ecf", "gmm", "cumulants", "cont_tankov", "likelihood_ratio", "regression"];
