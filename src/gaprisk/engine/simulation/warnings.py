"""Warnings about how far a simulation's figures can be trusted."""

from collections.abc import Iterable, Sequence

from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.simulation.tilting import HEAVY, spread, spread_limit
from gaprisk.engine.statistics.moments import PowerSums
from gaprisk.engine.statistics.tails import SampleTail

_ENOUGH = 30
_UNCERTAIN_STDEV = Caveat(
    code="uncertain_stdev",
    message="Standard deviations, turnover and costs rest on a few extreme paths, and may be too low by more "
    "than their standard errors.",
)


def mean_warnings(figure: str, powers: Iterable[float], paths: int) -> list[Caveat]:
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


def tail_warnings(losses: SampleTail, levels: Sequence[float]) -> list[Caveat]:
    """Too few paths beyond a VaR: the investor's, which is never weighted, or the issuer's."""
    warnings = []
    for level in levels:
        beyond = (1 - level) * losses.count
        if losses.quantile(1 - level)[0] > 0:
            beyond = min(beyond, losses.paths_beyond(1 - level))
        if beyond < _ENOUGH:
            message = (
                f"Only about {beyond:.2g} paths lie beyond the VaR at level {level:g}, so it, the expected "
                f"shortfall and their standard errors are rough. Use {100 / (1 - level):,.0f} paths or more."
            )
            warnings.append(Caveat(code="thin_tail", message=message))
    return warnings


def spread_warnings(
    market_model: MarketModel, contract: Contract, slope: float, paths: int, *, stdevs: bool
) -> list[Caveat]:
    """A tail that the paths never reach cannot be seen in them, so this judges from the model."""
    dynamics, limit = market_model.process.lookalike, spread_limit(paths)
    contract = _on_the_market(contract)
    if dynamics is None or (plain := spread(dynamics, contract)) < HEAVY:
        return []
    if min(plain, spread(dynamics, contract, slope)) > limit:
        message = (
            f"The cushion is so heavy-tailed that {paths:,} paths may miss what drives its mean. Means, the "
            "fee and expected shortfall may be too low by more than their standard errors; probabilities and "
            "VaR are not affected. Set max_exposure, or ask for an instant answer."
        )
        return [Caveat(code="heavy_tail", message=message)]
    if stdevs and (plain if slope else 4 * plain) > limit:
        return [_UNCERTAIN_STDEV]
    return []


def _on_the_market(contract: Contract) -> Contract:
    """A contract with about the same exposure to the modelled market as one with an underlying has."""
    if contract.underlying is None:
        return contract
    beta, strategy = abs(contract.underlying.beta), contract.strategy
    levers = {name: beta * x for name, x in strategy if name in ("multiplier", "base_multiplier", "weight")}
    cap = contract.max_exposure and beta * contract.max_exposure
    return contract.model_copy(update={"strategy": strategy.model_copy(update=levers), "max_exposure": cap})


def stdev_warnings(*stdevs: Estimate | None) -> list[Caveat]:
    """A deviation that is this noisy rests on a few paths, and so does its standard error."""
    return [_UNCERTAIN_STDEV] if any(s and (s.standard_error or 0) > 0.1 * s.value for s in stdevs) else []


def discount_warnings(discounts: PowerSums | None, bond: float) -> list[Caveat]:
    """Simulated discount factors must average to the bond price that the floor uses."""
    if discounts is None:
        return []
    mean = discounts.means()[0]
    if abs(mean.value - bond) <= 4.5 * (mean.standard_error or 0) + 1e-3 * bond:
        return []
    message = (
        f"Simulated discount factors average {mean.value:.5g}, but the model's bond costs {bond:.5g}. The "
        "short rate is too wild for the scheme, and figures may be off by as much."
    )
    return [Caveat(code="rate_scheme_error", message=message)]


def distinct(warnings: Sequence[Caveat]) -> list[Caveat]:
    return list(dict.fromkeys(warnings))
