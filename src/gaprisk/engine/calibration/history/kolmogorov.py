"""The Kolmogorov-Smirnov p-value of a law fitted by likelihood, without refitting (Durbin, 1973).

In a large sample, the gap between the two distribution functions is a Brownian bridge from which the
fit has removed what lies along the scores. That process is simulated on cells of the fitted law.
"""

from functools import cache
from math import pi, sqrt

import numpy as np

from gaprisk.engine.core.spec import Floats

_DRAWS = 1999
# The cells are narrow in the tails, where the scores of rare jumps change.
_EDGES = np.sin(np.linspace(0, pi / 2, 97)) ** 2
_ROOTS = np.sqrt(np.diff(_EDGES))
MIDPOINTS = (_EDGES[1:] + _EDGES[:-1]) / 2
_OVERSHOOT = 0.5826  # How far a Brownian path passes its highest node, per root of the step (Siegmund).


@cache
def _noise() -> Floats:
    return np.random.default_rng(0).standard_normal((len(MIDPOINTS), _DRAWS))


def p_value(distance: float, size: int, scores: Floats) -> float:
    """`scores` has a column for each fitted parameter, at the law's quantiles of `MIDPOINTS`."""
    directions = np.column_stack([np.ones(len(scores)), scores]) * _ROOTS[:, None]
    directions /= np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
    kept = np.eye(len(scores)) - directions @ np.linalg.pinv(directions, rcond=1e-8)
    gaps = np.abs(np.cumsum(_ROOTS[:, None] * kept, axis=0) @ _noise())
    gaps += _OVERSHOOT * _ROOTS[:, None]
    exceeded = np.count_nonzero(gaps.max(axis=0) >= distance * sqrt(size) + 1 / (6 * sqrt(size)))
    return (int(exceeded) + 1) / (_DRAWS + 1)
