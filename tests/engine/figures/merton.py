"""Merton's model as a Poisson mixture of normal laws, with no Fourier transform."""

import numpy as np
from scipy import stats
from scipy.optimize import brentq


class LogReturn:
    """Over `years`, for a drift before any compensation of the jumps."""

    def __init__(self, drift, volatility, intensity, mean, stdev, years):
        counts = np.arange(60)
        self.weights = stats.poisson.pmf(counts, intensity * years)
        self.means = (drift - volatility**2 / 2) * years + counts * mean
        self.stdevs = np.sqrt(volatility**2 * years + counts * stdev**2)

    def pdf(self, x):
        return stats.norm.pdf(np.asarray(x)[..., None], self.means, self.stdevs) @ self.weights

    def cdf(self, x):
        return stats.norm.cdf(np.asarray(x)[..., None], self.means, self.stdevs) @ self.weights

    def quantile(self, level):
        return brentq(lambda x: self.cdf(x) - level, -5, 5, xtol=1e-13)

    def growth_below(self, x):
        """E[exp(X); X ≤ x]."""
        shares = stats.norm.cdf(np.asarray(x)[..., None], self.means + self.stdevs**2, self.stdevs)
        return shares @ (self.weights * np.exp(self.means + self.stdevs**2 / 2))

    def moments(self):
        """The mean, standard deviation, skewness and excess kurtosis."""
        mean = self.weights @ self.means
        gaps, variances = self.means - mean, self.stdevs**2
        second = self.weights @ (gaps**2 + variances)
        third = self.weights @ (gaps**3 + 3 * gaps * variances)
        fourth = self.weights @ (gaps**4 + 6 * gaps**2 * variances + 3 * variances**2)
        return mean, second**0.5, third / second**1.5, fourth / second**2 - 3


def option_prices(parameters, forward, discount, years, strikes, is_call):
    """`parameters` are the volatility, the intensity, and a jump's mean and standard deviation."""
    _, intensity, mean, stdev = parameters
    law = LogReturn(-intensity * np.expm1(mean + stdev**2 / 2), *parameters, years)
    cut = np.log(strikes / forward)
    puts = strikes * law.cdf(cut) - forward * law.growth_below(cut)
    return discount * (puts + is_call * (forward - strikes))


def black_prices(volatilities, forward, discount, years, strikes, is_call):
    total, sign = np.array(volatilities) * years**0.5, np.where(is_call, 1, -1)
    d1 = np.log(forward / strikes) / total + total / 2
    return (
        discount
        * sign
        * (forward * stats.norm.cdf(sign * d1) - strikes * stats.norm.cdf(sign * (d1 - total)))
    )
