"""How far the parameters of a fit to options can be trusted."""

from typing import Any

import numpy as np

from gaprisk.engine.calibration.options.families import OptionParameters, nested
from gaprisk.engine.calibration.options.filters import Quotes
from gaprisk.engine.calibration.options.search import LeastSquaresFit
from gaprisk.engine.core.results import Caveat

# No quote is known better than this share of the forward.
_PRICE_PRECISION = 1e-6


def judge_parameters(
    space: OptionParameters, best: LeastSquaresFit, quotes: Quotes
) -> tuple[dict[str, Any], list[Caveat]]:
    """Standard errors, and warnings for parameters at a bound or poorly identified."""
    values = space.values(best.point)
    margin = np.where(space.logarithmic, 0.02, 1e-3)
    bound = np.minimum(best.point - space.bounds[0], space.bounds[1] - best.point) < margin
    errors, flat_range = np.full(len(values), np.inf), np.zeros(len(values))
    if not bound.all():
        left, singular, right = np.linalg.svd(best.jacobian[:, ~bound], full_matrices=False)
        inverse = right.T / np.maximum(singular, 1e-12 * singular[0] + 1e-100)
        count, unit_errors = len(quotes), np.linalg.norm(inverse, axis=1)
        # A model misses a whole smile in the same way, so errors are also clustered by expiry.
        scores = (left * best.residuals[:, None]) @ inverse.T
        clusters = np.array([scores[quotes.years == years].sum(axis=0) for years in np.unique(quotes.years)])
        plain = unit_errors * np.sqrt(best.cost / max(count - len(singular), 1))
        errors[~bound] = np.maximum(plain, np.linalg.norm(clusters, axis=0))
        # How far a parameter can go, with the others following, before the root mean square rises by 1%.
        flat_range[~bound] = np.maximum(
            errors[~bound], unit_errors * np.sqrt(0.02 * max(best.cost, count * _PRICE_PRECISION**2))
        )
    vague = flat_range > np.where(space.logarithmic, 0.5, np.maximum(0.5 * np.abs(values), 0.02))
    errors *= np.where(space.logarithmic, values, 1)
    warnings = [
        Caveat(
            code="parameter_at_bound",
            message=f"{name} ended at {value:.4g}, the edge of the range searched. The quotes ask for "
            "something that this family lacks, or do not need this parameter. Fix it, or try another family.",
        )
        for name, value, flagged in zip(space.names, values, bound, strict=True)
        if flagged
    ]
    if vague.any():
        message = (
            f"The quotes do not pin down {', '.join(np.array(space.names)[vague])} to within half the value, "
            "and other values may give another fee. Add expiries, or fix a parameter."
        )
        warnings.append(Caveat(code="poorly_identified", message=message))
    known = ~bound & (flat_range < 100)
    by_name = {name: float(errors[at]) if known[at] else None for at, name in enumerate(space.names)}
    return nested(by_name | dict.fromkeys(space.fixed)), warnings
