"""Series to fit, and densities computed without a Fourier transform."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from gaprisk.engine.calibration.history.period import ReturnLaw
from gaprisk.engine.market.history import History
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import DoubleExponentialJumps, GumbelJumps, NegativeGammaJumps, NormalJumps
from gaprisk.engine.models.measures import Drift

LAWS = {
    "merton": NormalJumps(mean=-0.015, stdev=0.025),
    "kou": DoubleExponentialJumps(down_probability=0.6, down_mean=0.02, up_mean=0.015),
    "gumbel": GumbelJumps(location=-0.025, scale=0.02),
    "negative_gamma": NegativeGammaJumps(shape=4, scale=0.01),
}


@cache
def sp500():
    """Daily closes from 1999 to 2018."""
    from arch.data import sp500

    return sp500.load()["Adj Close"]


def sp500_history(start="2005", end="2014"):
    prices = sp500()[start:end]
    return History(prices=prices, per_year=252, dates=prices.index.date)


def known_model(family):
    jumps = {"arrivals": Poisson(intensity=50), "jumps": LAWS[family]} if family in LAWS else {}
    return JumpDiffusion(volatility=0.1, real_world=Drift(drift=0.3), **jumps)


def period_of(model, per_year=252):
    location = (model.real_world.drift - model.volatility**2 / 2) / per_year
    count = model.arrivals.intensity / per_year if model.arrivals else 0
    return ReturnLaw(location, model.volatility / per_year**0.5, count, model.jumps)


def draw(period, size, seed):
    draws = np.random.default_rng(seed)
    returns = draws.normal(period.location, period.sigma, size)
    if period.law:
        owners = np.repeat(np.arange(size), draws.poisson(period.count, size))
        returns += np.bincount(owners, period.law.sample(draws, len(owners)), size)
    return returns


def simulated(family, size, seed):
    return History(log_returns=draw(period_of(known_model(family)), size, seed), per_year=252)


def parameter(model, path):
    for name in path.split("."):
        model = getattr(model, name)
    return model


def merton_log_density(period, points):
    counts = np.arange(150)[:, None]
    means = period.location + counts * period.law.mean
    deviations = np.sqrt(period.sigma**2 + counts * period.law.stdev**2)
    terms = stats.poisson.logpmf(counts, period.count) + stats.norm.logpdf(points, means, deviations)
    return logsumexp(terms, axis=0)


def convolved_log_density(period, points, reach=0.6, cells=1000):
    """Sums of jumps on a lattice, by direct convolution, extrapolated to a step of 0."""

    def on_lattice(cells):
        sizes, step = np.linspace(-reach, reach, 2 * cells + 1, retstep=True)
        one = period.law.cdf(sizes + step / 2) - period.law.cdf(sizes - step / 2)
        term = np.exp(-period.count) * (np.arange(len(sizes)) == cells)
        masses = term.copy()
        for count in range(1, 20 + int(4 * period.count)):
            term = np.convolve(term, one, "same") * period.count / count
            masses += term
        kernel = np.exp(-0.5 * ((points[:, None] - period.location - sizes) / period.sigma) ** 2)
        return np.log(kernel @ masses / (period.sigma * np.sqrt(2 * np.pi)))

    return (4 * on_lattice(2 * cells) - on_lattice(cells)) / 3
