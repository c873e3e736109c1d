"""Random plain CPPI contracts whose breaches are about as rare as wanted, by a chosen cause."""

from math import log, sqrt

import numpy as np
from scipy.special import ndtri

from gaprisk import JumpDiffusion
from tests.engine.simulation.reference import gamma, gumbel, kou, model, normal, poisson

CAUSES = ("jumps", "diffusion", "both")


def rare_case(seed, cause):
    draws = np.random.default_rng([seed, CAUSES.index(cause)])
    between = draws.uniform
    chance, multiplier, years = 10 ** between(-8, -0.3), between(2.5, 10), between(0.3, 2.5)
    per_year = int(draws.choice([4, 12, 52]))
    fall = log(1 - 1 / multiplier)
    size = -fall * between(0.15, 1.2)
    jumps = [
        normal(-size, size * between(0.05, 0.6)),
        kou(float(draws.choice([1, 0.6, 0.01])), size / 2, min(size / 4, 0.05)),
        gumbel(-1.3 * size, min(size * between(0.2, 0.6), 0.1)),
        gamma(between(0.5, 3), size / 3),
    ][seed % 4]
    fatal = float(JumpDiffusion(**model(0, poisson(1), jumps)).jumps.cdf(fall))
    intensity = min(chance / years / max(fatal, 1e-4), 30) * (1e-3 if cause == "diffusion" else 1)
    volatility = fall / ndtri(min(chance / (years * per_year), 0.1)) * sqrt(per_year)
    contract = {
        "value": 100,
        "guarantee": between(88, 99),
        "maturity": years,
        "strategy": {"type": "cppi", "multiplier": multiplier},
        "rebalancing": {"per_year": per_year},
        "max_exposure": [None, 1.5, 1][seed % 3],
    }
    volatility *= between(0.05, 0.5) if cause == "jumps" else 1
    return {
        "model": model(volatility, poisson(intensity), jumps),
        "market": {"rate": 0.03},
        "contract": contract,
    }
