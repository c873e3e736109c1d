"""Fits Black-Scholes or a jump diffusion with any of the estimators, with warnings about the fit."""

from collections.abc import Callable, Iterator
from itertools import compress
from math import log, pi
from typing import Any

from scipy.special import chdtri

from gaprisk.engine.calibration.history import cont_tankov, cumulants, ecf, gmm, likelihood
from gaprisk.engine.calibration.history.candidate import Candidate, at_bound, plausible
from gaprisk.engine.calibration.history.period import ReturnLaw, log_density
from gaprisk.engine.calibration.history.prices import price_warnings
from gaprisk.engine.calibration.history.solution import Solution, jacobian, standard_errors
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.calibration.laws import POISSON_FAMILIES
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.models.measures import Drift

ESTIMATORS: dict[str, Callable[[ParameterSpace], Solution]] = {
    "mle": likelihood.estimate,
    "ecf": ecf.estimate,
    "gmm": gmm.estimate,
    "cumulants": cumulants.estimate,
    "cont_tankov": cont_tankov.estimate,
}

LAWS: dict[str, type[JumpLaw] | None] = {"gbm": None, **POISSON_FAMILIES}

_SIGNIFICANCE = 0.001


def fit(history: History, family: str, method: str, start: JumpDiffusion | None = None) -> Candidate:
    """`start` is of this family, and is tried beside the usual starting points."""
    returns = history.moves()
    space = ParameterSpace(returns, history.per_year, LAWS[family], start)
    solution = ESTIMATORS[method](space)
    period = space.period(solution.point)
    density = log_density(period, space.returns)
    log_likelihood = float(density.logs.sum())
    names, at_bounds = [axis.name for axis in space.axes], space.at_bounds(solution.point)
    stuck = list(compress(names, at_bounds))
    slopes = jacobian(space.parameters, solution.point)
    covariance = slopes @ solution.covariance @ slopes.T
    errors = standard_errors(names, covariance) | dict.fromkeys(stuck)
    warnings = [
        *price_warnings(history),
        *_evidence_warnings(space, method, log_likelihood),
        *solution.warnings,
        *_parameter_warnings(space, solution.point, errors, stuck),
    ]
    if not density.exact:
        message = "Some returns are all but impossible under this fit, and the log-likelihood is overstated."
        warnings.append(Caveat(code="inexact_likelihood", message=message))

    def refit(sample: Floats) -> ReturnLaw:
        again = ParameterSpace(sample, history.per_year, LAWS[family])
        return again.period(ESTIMATORS[method](again).point)

    def scores(points: Floats) -> Floats:
        return log_density(period, points, space.slopes(solution.point, period)).scores[:, ~at_bounds]

    return Candidate(
        _model(space, solution.point),
        errors,
        log_likelihood,
        returns,
        period,
        refit,
        scores if method == "mle" or space.family is None else None,
        solution.converged,
        tuple(warnings),
        covariance,
    )


def _model(space: ParameterSpace, point: Floats) -> JumpDiffusion:
    drift, volatility, *rest = space.parameters(point).tolist()
    law: Any = space.period(point).law
    with plausible():
        return JumpDiffusion(
            volatility=volatility,
            arrivals=Poisson(intensity=rest[0]) if law else None,
            jumps=law.replace() if law else None,
            real_world=Drift(drift=drift),
        )


def _evidence_warnings(space: ParameterSpace, method: str, log_likelihood: float) -> Iterator[Caveat]:
    if space.family is None:
        return
    size, moments = len(space.returns), cumulants.sample_moments(space, 4)[0]
    if method == "mle":
        normal = -size * (log(space.stdev) + 0.5 * (1 + log(2 * pi)))
        statistic, degrees = 2 * (log_likelihood - normal), len(space.axes) - 2
    else:
        # These estimators do not seek a high likelihood, so ask the sample itself (Jarque and Bera).
        statistic, degrees = size * (moments[2] ** 2 / 6 + (moments[3] - 3) ** 2 / 24), 2
    # Jumps can only add kurtosis. Thin tails beat a normal law too, but for another reason.
    if statistic < chdtri(degrees, _SIGNIFICANCE) or moments[3] < 3:
        yield Caveat(
            code="no_evidence_of_jumps",
            message="These returns' tails are not clearly heavier than a normal law's, so the jumps may only "
            "describe noise. Use the family gbm, a longer history, or jumps of your own choosing.",
        )


def _parameter_warnings(
    space: ParameterSpace, point: Floats, errors: dict[str, float | None], stuck: list[str]
) -> Iterator[Caveat]:
    if stuck:
        cause = (
            "The data do not tell the diffusion from small jumps, as happens with stale prices."
            if "volatility" in stuck
            else "The data ask for something that this family does not offer."
        )
        yield at_bound(" and ".join(stuck), f"{cause} Try another family, window or frequency.")
    # A signed parameter may well be near 0, so only the positive ones are judged by their relative error.
    vague = [
        axis.name
        for axis, value in zip(space.axes, space.parameters(point), strict=True)
        if axis.name not in stuck
        and (
            (error := errors[axis.name]) is None
            or (axis.low > 0 and axis is not space.axes[0] and error > value / 2)
        )
    ]
    if vague:
        yield Caveat(
            code="poorly_identified",
            message=f"The data say little about {', '.join(vague)}: the standard error is over half of the "
            "estimate, or cannot be computed. Use a longer history or a simpler family.",
        )
