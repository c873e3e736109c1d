"""A fund that holds only its safe leg: locked, at or under its floor, or with a multiplier of 0."""

from math import exp, log

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.analytic.losses import LossCurve, Losses
from gaprisk.engine.dates.calendar import period_count


def riskless_losses(fund: PlainCppi) -> Losses:
    """The one outcome that such a fund has."""
    loss = max(0.0, -_cushion(fund, fund.maturity))
    breached = _cushion(fund, _first_date(fund)) <= 0 or _cushion(fund, fund.maturity) <= 0
    shortfall = abs(_cushion(fund, _breach_time(fund))) if breached else 0.0
    return Losses(
        breach_probability=float(breached),
        shortfall=(shortfall, shortfall * shortfall),
        loss_probability=float(loss > 0),
        loss=(loss, loss * loss),
        curve=LossCurve.of_atom(loss, 1.0) if loss > 0 else None,
    )


def _cushion(fund: PlainCppi, time: float) -> float:
    grown = fund.value * exp((fund.reserve_yield - fund.rate) * time)
    return (grown - fund.floor) * exp(fund.rate * time)


def _first_date(fund: PlainCppi) -> float:
    return 0.0 if fund.held is None else fund.first_period


def _breach_time(fund: PlainCppi) -> float:
    """The first date, or the first after a low reserve yield has used up the cushion."""
    if _cushion(fund, _first_date(fund)) <= 0:
        return _first_date(fund)
    crossing = (log(fund.value) - log(fund.floor)) / (fund.rate - fund.reserve_yield)
    dates_left = int(max(fund.maturity - crossing, 0) * fund.per_year)
    return fund.maturity - min(dates_left, period_count(fund.maturity, fund.per_year) - 1) / fund.per_year
