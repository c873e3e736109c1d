"""Each simulated figure as docs/models.md defines it, taken from the plain simulator's paths.

A figure is a function of samples along their last axis. Applied to many batches of the paths at once, it
gives its own standard error.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

BATCHES = 100
PERCENTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


class Reference(NamedTuple):
    value: float
    standard_error: float


def estimate(figure, *samples):
    batches = figure(*(np.reshape(sample, (BATCHES, -1)) for sample in samples))
    return Reference(float(figure(*samples)), float(batches.std(ddof=1)) / sqrt(BATCHES))


def mean(sample):
    return np.mean(sample, axis=-1)


def stdev(sample):
    return np.std(sample, axis=-1)


def quantile(level):
    return lambda sample: np.quantile(sample, level, axis=-1, method="inverted_cdf")


def expected_shortfall(level):
    def figure(losses):
        at_risk = quantile(level)(losses)
        return at_risk + mean(np.maximum(losses - at_risk[..., None], 0)) / (1 - level)

    return figure


def contribution(level):
    """A part's mean over the paths on which the total is worst."""

    def figure(part, total):
        worst = np.argsort(-total, axis=-1)[..., : round((1 - level) * total.shape[-1])]
        return mean(np.take_along_axis(part, worst, axis=-1))

    return figure


def difference(figure):
    return lambda first, second: figure(second) - figure(first)


def under(prefix, figures):
    return {f"{prefix}.{path}": figure for path, figure in figures.items()}


def tail(levels, *losses, wrap=lambda figure: figure):
    figures = {}
    for index, level in enumerate(levels):
        figures[f"tail.{index}.value_at_risk"] = estimate(wrap(quantile(level)), *losses)
        figures[f"tail.{index}.expected_shortfall"] = estimate(wrap(expected_shortfall(level)), *losses)
    return figures


def loss_figures(losses, breached, levels):
    """What every report of the issuer's risk has."""
    return {
        "loss_probability": estimate(mean, losses > 0),
        "breach_probability": estimate(mean, breached),
        "expected_loss": estimate(mean, losses),
        **tail(levels, losses),
    }


def risk(losses, breached, levels):
    conditional = estimate(lambda sample: mean(sample) / mean(sample > 0), losses)
    extra = {"conditional_expected_loss": conditional, "loss_stdev": estimate(stdev, losses)}
    return loss_figures(losses, breached, levels) | extra


def issuer(pricing, real, levels):
    """`price` and `risk`, from a fund under each measure."""
    return {
        "price.gap_fee": estimate(mean, pricing.discount * pricing.loss),
        **under("risk", risk(real.loss, real.breached, levels)),
        "risk.breach_shortfall.mean": estimate(mean, real.shortfall),
        "risk.breach_shortfall.stdev": estimate(stdev, real.shortfall),
    }


def spread(values):
    percentiles = {
        f"percentiles.{n}": estimate(quantile(level), values) for n, level in enumerate(PERCENTILES)
    }
    return {"mean": estimate(mean, values), "stdev": estimate(stdev, values), **percentiles}


def final_value(values, start, benchmark, levels):
    capital_loss = {"capital_loss_probability": estimate(mean, values < start)}
    return spread(values) | capital_loss | tail(levels, benchmark - values)


def investor(pricing, real, levels):
    """`outcome`, without its pictures."""
    start, years = real.terms["value"], real.terms["maturity"]
    figures = {
        **final_value(real.value, start, start / pricing.discount.mean(), levels),
        **under("after_guarantee", spread(real.value + real.loss)),
        "cash_lock_probability": estimate(mean, real.cash_locked),
        "average_exposure": estimate(mean, real.exposure_years / years),
        "turnover": estimate(mean, real.traded / start / years),
        "costs_paid": estimate(mean, real.costs),
    }
    return under("outcome", figures)
