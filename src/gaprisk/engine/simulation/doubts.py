"""Warnings about how far a simulation's figures can be trusted."""

from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.simulation.tilting import HEAVY, spread, spread_limit
from gaprisk.engine.simulation.world import World
from gaprisk.engine.statistics.histogram import Histogram
from gaprisk.engine.statistics.moments import Moments

_ENOUGH = 30
_UNCERTAIN_STDEV = Caveat(
    code="uncertain_stdev",
    message="Standard deviations, turnover and costs rest on a few extreme paths, and may be too low by more "
    "than their standard errors.",
)


def check_finite(tally: Tally) -> None:
    if not all(np.isfinite(sums).all() for sums in tally.values()):
        raise NumericalError(
            "The fund's value grew beyond what a number can hold. Lower the multiplier, the drift or the "
            "maturity, or set max_exposure."
        )


def mean_doubts(figure: str, powers: Floats, paths: int) -> list[Caveat]:
    """From the first three power sums of the paths' contributions to a mean loss."""
    total, squares, cubes = powers
    if total == 0:
        message = (
            f"No path had a loss, so the {figure} is given as 0. With 95% confidence the probability of a "
            f"loss is under {min(3 / paths, 1):.2g}."
        )
        return [Caveat(code="no_loss_seen", message=message)]
    if squares > 0 and cubes > 0.45 * squares**1.5:
        message = (
            f"A handful of paths account for most of the variance of the {figure}. Its standard error is "
            "itself uncertain, and the true figure may be well above the estimate. Use more paths."
        )
        return [Caveat(code="heavy_tail", message=message)]
    if squares > 0 and total**2 / squares < _ENOUGH:
        message = f"The {figure} rests on the equal of only {total**2 / squares:.0f} paths. Use more paths."
        return [Caveat(code="few_losses", message=message)]
    return []


def tail_doubts(losses: Histogram, levels: Sequence[float]) -> list[Caveat]:
    """Too few paths beyond a VaR: the investor's, which is never weighted, or the issuer's."""
    found = []
    for level in levels:
        beyond = (1 - level) * losses.count
        if losses.quantile(1 - level)[0] > 0:
            beyond = min(beyond, losses.paths_beyond(1 - level))
        if beyond < _ENOUGH:
            message = (
                f"Only about {beyond:.2g} paths lie beyond the VaR at level {level:g}, so it, the expected "
                f"shortfall and their standard errors are rough. Use {100 / (1 - level):,.0f} paths or more."
            )
            found.append(Caveat(code="thin_tail", message=message))
    return found


def spread_doubts(
    world: World, contract: Contract, slope: float, paths: int, *, stdevs: bool
) -> list[Caveat]:
    """A tail that the paths never reach cannot be seen in them, so this judges from the model."""
    plain, limit = spread(world.dynamics, contract), spread_limit(paths)
    if plain < HEAVY:
        return []
    if min(plain, spread(world.dynamics, contract, slope)) > limit:
        message = (
            f"The cushion is so heavy-tailed that {paths:,} paths may miss what drives its mean. Means, the "
            "fee and expected shortfall may be too low by more than their standard errors; probabilities and "
            "VaR are not affected. Set max_exposure, or ask for an instant answer."
        )
        return [Caveat(code="heavy_tail", message=message)]
    if stdevs and (plain if slope else 4 * plain) > limit:
        return [_UNCERTAIN_STDEV]
    return []


def stdev_doubts(*stdevs: Estimate | None) -> list[Caveat]:
    """A deviation that is this noisy rests on a few paths, and so does its standard error."""
    return [_UNCERTAIN_STDEV] if any(s and (s.standard_error or 0) > 0.1 * s.value for s in stdevs) else []


def discount_doubts(tally: Tally, bond: float) -> list[Caveat]:
    """Simulated discount factors must average to the bond price that the floor uses."""
    if "discount" not in tally:
        return []
    mean = Moments(tally["discount"]).mean()
    if abs(mean.value - bond) <= 4.5 * (mean.standard_error or 0) + 1e-3 * bond:
        return []
    message = (
        f"Simulated discount factors average {mean.value:.5g}, but the model's bond costs {bond:.5g}. The "
        "short rate is too wild for the scheme, and figures may be off by as much."
    )
    return [Caveat(code="rate_scheme_error", message=message)]


def distinct(caveats: Sequence[Caveat]) -> list[Caveat]:
    return list(dict.fromkeys(caveats))
