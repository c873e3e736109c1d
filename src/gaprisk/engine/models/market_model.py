"""An asset model and a market under one measure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import check_rate, elasticity_of, log_bond_prices, log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate
from gaprisk.engine.models.process import AssetModel, AssetProcess, Measure
from gaprisk.engine.models.short_rates import CKLS_STEPS_PER_YEAR, RateRows


@dataclass(frozen=True)
class MarketModel:
    model: AssetModel
    market: Market
    measure: Measure
    horizon: float  # the longest maturity, in years
    dated: bool = False  # whether time runs on the lattice of weekdays

    @cached_property
    def process(self) -> AssetProcess:
        return self.model.process(self.measure)

    @property
    def constant_rate(self) -> float | None:
        return None if isinstance(self.market.rate, Curve | ShortRate) else self.market.rate

    @property
    def short_rate(self) -> ShortRate | None:
        return self.market.rate if isinstance(self.market.rate, ShortRate) else None

    @property
    def carry(self) -> float:
        """The rate less the dividend yield, without a rate that moves."""
        return (self.constant_rate or 0.0) - self.market.dividend_yield

    def log_discounts(self, times: Floats) -> Floats:
        """Today's log price of 1 due at each time."""
        return log_discount(self.market.rate, np.append(times, self.horizon))[:-1]

    def log_discount(self, years: float) -> float:
        rate = self.constant_rate
        return float(self.log_discounts(np.array([years]))[0]) if rate is None else -rate * years

    def discount(self, years: float) -> float:
        return float(np.exp(self.log_discount(years)))

    def bond_and_cash(self, times: Floats, maturity: float, rates: RateRows | None) -> tuple[Floats, Floats]:
        """At each time, the log price of 1 due at `maturity`, and the integral of the short rate so far."""
        if rates and self.short_rate:
            return log_bond_prices(
                self.short_rate, maturity - times, rates.short, self.horizon
            ), rates.log_cash
        log_cash = -log_discount(self.market.rate, np.append(times, maturity))
        return log_cash[:-1] - log_cash[-1], log_cash[:-1]

    def work(self, steps: int) -> float:
        """What one path costs, in steps."""
        work = self.process.work(steps, self.horizon)
        if rate := self.short_rate:
            work += 10 * steps + 2 * CKLS_STEPS_PER_YEAR * self.horizon * (elasticity_of(rate) != 0)
        return work

    def check(self) -> None:
        """Refuse what cannot be simulated."""
        check_rate(self.market.rate, self.horizon)
        self.process.check(self.horizon)
        if self.short_rate and self.short_rate.correlation and not self.process.brownian:
            raise InputError(
                "/market/rate/correlation", "This model's returns cannot be correlated with rates."
            )
