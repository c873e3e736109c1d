"""Forwards and discount factors, from put-call parity: call − put = discount × (forward − strike)."""

from dataclasses import dataclass
from datetime import date
from math import exp, log

import numpy as np

from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.pricing.option_prices import discount_factors

DAYS_A_YEAR = 365
_MAX_PAIRS = 120
# Parity's discount factor is trusted when the rate's standard error is under this.
_RATE_PRECISION = 0.01


@dataclass(frozen=True)
class Expiry:
    """The quotes of one root and expiry date, as rows of the chain."""

    date: date
    root: str
    years: float
    rows: Integers
    forward: float
    discount: float

    @property
    def rate(self) -> float:
        return -log(self.discount) / self.years

    def dividend_yield(self, spot: float) -> float:
        return log(spot / (self.forward * self.discount)) / self.years


def find_expiries(
    chain: OptionChain, groups: list[Integers], settings: OptionSettings
) -> tuple[list[Expiry], list[Caveat]]:
    """The groups, each of one root and date, for which a forward can be had."""
    years = chain.days[[rows[0] for rows in groups]] / DAYS_A_YEAR
    pairs = [_pairs(chain, rows) for rows in groups]
    given = {each.expiry: each for each in settings.forwards}
    if unknown := sorted(set(given) - set(np.unique(chain.expiries).tolist())):
        raise InputError("/forwards", f"No option in the chain expires on {unknown[0]}.")
    dates = [chain.expiries[rows[0]].item() for rows in groups]
    if settings.rate is not None:
        discounts = discount_factors(settings.rate, years)
    else:
        discounts = np.array(
            [
                given[day].discount_factor if day in given else _discount(*pair, maturity)
                for day, pair, maturity in zip(dates, pairs, years, strict=True)
            ]
        )
        if (known := np.isfinite(discounts)).any():
            borrowed = np.interp(years, years[known], np.log(discounts[known]) / years[known])
            discounts = np.where(known, discounts, np.exp(borrowed * years))
        elif any(len(pair[0]) for pair in pairs):
            raise InputError(
                "/rate",
                "Put-call parity gives no clear interest rate: the pairs of calls and puts are too few or "
                "too noisy. Give `rate`.",
            )
    expiries, dropped = [], []
    for rows, day, maturity, discount, (strikes, gaps, _) in zip(
        groups, dates, years.tolist(), discounts.tolist(), pairs, strict=True
    ):
        if day in given:
            forward, discount = given[day].forward, given[day].discount_factor
        elif settings.dividend_yield is not None:
            if (spot := settings.spot or chain.spot) is None:
                raise InputError("/spot", "The chain does not state the underlying's price. Give `spot`.")
            forward = spot * exp(-settings.dividend_yield * maturity) / discount
        else:
            forward = float(np.median(strikes + gaps / discount)) if len(strikes) else 0.0
        if forward > 0:
            expiries.append(Expiry(day, str(chain.roots[rows[0]]), maturity, rows, forward, discount))
        else:
            dropped.append(day)
    if not expiries:
        raise InputError(
            "/forwards",
            "No strike has both a call and a put with a bid, so parity gives no forwards. Give `rate` and "
            "`dividend_yield`, or `forwards`.",
        )
    if not dropped:
        return expiries, []
    message = (
        f"{len(dropped)} expiries, from {dropped[0]}, have no pair of a call and a put with a bid, and were "
        "left out. Give their `forwards` to keep them."
    )
    return expiries, [Caveat(code="no_forward", message=message)]


def choose_spot(
    chain: OptionChain, expiries: list[Expiry], given: float | None
) -> tuple[float, list[Caveat]]:
    """The user's spot, or the file's, unless the forwards show that the file's is from another moment."""
    if given is not None:
        return given, []
    near = [each for each in expiries if each.years <= max(0.5, expiries[0].years)]
    years = np.array([each.years for each in near])
    levels = np.log([each.forward * each.discount for each in near])
    slope = _median_slope(years, levels) if years[-1] > 2 * years[0] else 0.0
    implied = exp(np.median(levels - slope * years))
    # With no slope to go by, dividends to the first expiry can explain a gap.
    tolerance = 0.001 + (0.01 if slope else 0.1) * years[0]
    if not chain.spot or chain.spot <= 0:
        return implied, []
    if abs(log(chain.spot / implied)) <= tolerance:
        return chain.spot, []
    message = (
        f"The chain's spot of {chain.spot:g} is {chain.spot / implied - 1:+.2%} from the {implied:.6g} that "
        "its forwards imply, so it is probably from another moment. The implied one was used."
    )
    return implied, [Caveat(code="spot_mismatch", message=message)]


def _pairs(chain: OptionChain, rows: Integers) -> tuple[Floats, Floats, Floats]:
    """Strikes nearest the money, call − put at each, and the two spreads' sum."""
    rows = rows[(chain.bids[rows] > 0) & (chain.asks[rows] >= chain.bids[rows])]
    calls, puts = rows[chain.is_call[rows]], rows[~chain.is_call[rows]]
    strikes, left, right = np.intersect1d(chain.strikes[calls], chain.strikes[puts], return_indices=True)
    calls, puts = calls[left], puts[right]
    gaps = (chain.bids[calls] + chain.asks[calls] - chain.bids[puts] - chain.asks[puts]) / 2
    spreads = chain.asks[calls] - chain.bids[calls] + chain.asks[puts] - chain.bids[puts]
    centre = np.median(strikes + gaps) if len(strikes) else 0.0
    distances = np.abs(strikes - centre)
    nearest = np.argsort(distances)[: np.clip((distances < 0.25 * centre).sum(), 7, _MAX_PAIRS)]
    return strikes[nearest], gaps[nearest], spreads[nearest]


def _discount(strikes: Floats, gaps: Floats, spreads: Floats, years: float) -> float:
    """Minus the slope of the parity line, with outliers left out. NaN if the quotes do not pin it down."""
    if len(strikes) < 2:
        return np.nan
    residuals = gaps - _median_slope(strikes, gaps) * strikes
    residuals = np.abs(residuals - np.median(residuals))
    kept = residuals <= 6 * np.median(residuals) + 1e-9 * strikes.max()
    centred, gaps = strikes[kept] - strikes[kept].mean(), gaps[kept] - gaps[kept].mean()
    discount = -(centred @ gaps) / (centred @ centred)
    noise = np.sqrt(np.sum((gaps + discount * centred) ** 2) / max(len(gaps) - 2, 1))
    if len(gaps) < 5:
        noise = max(noise, np.median(spreads) / 6)
    precise = noise / np.linalg.norm(centred) < _RATE_PRECISION * years
    return float(discount) if precise and exp(-0.9 * years) < discount < exp(0.1 * years) else np.nan


def _median_slope(x: Floats, y: Floats) -> float:
    """Siegel's repeated median, which up to half of the points cannot move."""
    runs = x[:, None] - x
    return float(np.median(np.nanmedian((y[:, None] - y) / np.where(runs == 0, np.nan, runs), axis=1)))
