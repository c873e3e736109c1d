"""Continuous trading with Poisson arrivals: Cont and Tankov (2007), and Tsai (2016) for a reserve yield."""

from dataclasses import replace
from math import expm1, inf

from gaprisk.engine.analytic.continuous.cushion import NEGLIGIBLE, Cushion
from gaprisk.engine.analytic.continuous.exponentials import nested_integral
from gaprisk.engine.analytic.continuous.inversion import loss_curves
from gaprisk.engine.analytic.losses import NO_LOSSES, Losses, TwoMoments

# Of reading a curve between its points, which dropping frequencies does not show.
_READING_ERROR = 1e-5


def poisson_losses(cushion: Cushion, intensity: float, levels: tuple[float, ...] | None) -> Losses:
    """The distribution is computed only if `levels` is given, and its error is judged at them."""
    fund = cushion.fund
    probability = -expm1(-intensity * cushion.breach_chance * fund.maturity)
    if probability < NEGLIGIBLE:
        return NO_LOSSES
    if cushion.depths[1] == 0:
        # A jump of a fixed size that lands exactly on the floor.
        return replace(NO_LOSSES, breach_probability=probability)
    losses = Losses(probability, shortfall=_shortfall(cushion, intensity, later_growth=0.0))
    if not fund.proportional:
        return losses
    losses = replace(
        losses, loss_probability=probability, loss=_shortfall(cushion, intensity, fund.reserve_yield)
    )
    if levels is None or not 0 < losses.loss[0] < inf:
        return losses
    fine, coarse = (replace(losses, curve=curve) for curve in loss_curves(cushion, intensity, losses))
    return replace(fine, error=max(fine.distance(coarse, levels), _READING_ERROR))


def _shortfall(cushion: Cushion, intensity: float, later_growth: float) -> TwoMoments:
    """TwoMoments of the shortfall at the breach, grown at `later_growth` from then until maturity.

    They are λ·E[(−w)^k; breach]·∫M_k dt, where M_k is the cushion's moment over paths with no breach yet:

        M₁' = a₁M₁ + (y − r)·F·exp(−λ*t)        M₂' = a₂M₂ + 2(y − r)·F·M₁
    """
    fund = cushion.fund
    growth = fund.reserve_yield + cushion.excess_growth - cushion.compensator * intensity
    first = growth + intensity * cushion.gain(1)
    second = 2 * growth + cushion.variance + intensity * cushion.gain(2)
    unbroken = fund.rate - intensity * cushion.breach_chance
    inflow = (fund.reserve_yield - fund.rate) * fund.floor

    def term(weight: float, *rates: float) -> float:
        return weight * nested_integral(list(rates), fund.maturity) if weight else 0.0

    mean = term(fund.cushion, first, later_growth) + term(inflow, unbroken, first, later_growth)
    square = (
        term(fund.cushion**2, second, 2 * later_growth)
        + term(2 * inflow * fund.cushion, first + fund.rate, second, 2 * later_growth)
        + term(2 * inflow**2, unbroken + fund.rate, first + fund.rate, second, 2 * later_growth)
    )
    return intensity * cushion.depths[1] * mean, intensity * cushion.depths[2] * square
