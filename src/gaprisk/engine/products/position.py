"""What every product is: a contract laid on its dates, which opens positions that end in cash flows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.short_rates import RateRows
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.riders import SAME_TIME


class CashFlows(NamedTuple):
    """What passes between the issuer and the fund, for the share of the investors that is in force.

    Rows belong to the last of the `times`, so one row is a payment at maturity. So do those of `discounts`,
    which are (times, paths or 1).
    """

    times: Floats  # in years, each one of the product's dates
    paid: Floats  # (rows, paths): by the issuer
    received: Floats | None = None  # likewise: the running charge, if there is one

    def payments(self, discounts: Floats | None = None) -> Floats:
        """The sum of what the issuer pays on each path."""
        return _total(self.paid, discounts)

    def income(self, discounts: Floats | None = None) -> Floats | None:
        return None if self.received is None else _total(self.received, discounts)

    def by_year(self, discounts: Floats | None = None) -> Floats:
        """Payments and income (2, years, paths). A year includes its end, and the first today too."""
        years = year_of(self.times)
        sums = np.zeros((2, years[-1] + 1, self.paid.shape[1]))
        for total, rows in zip(sums, (self.paid, self.received), strict=True):
            if rows is not None:
                own, starts = np.unique(years[-len(rows) :], return_index=True)
                rows = rows if discounts is None else rows * discounts[-len(rows) :]
                total[own] = [part.sum(axis=0) for part in np.split(rows, starts[1:])]
        return sums


def year_of(times: Floats) -> Integers:
    """Counted from 0."""
    return np.maximum(np.ceil(times - SAME_TIME).astype(np.int64) - 1, 0)


def _total(rows: Floats, discounts: Floats | None) -> Floats:
    if len(rows) == 1:
        return rows[0] if discounts is None else rows[0] * discounts[-1]
    if discounts is None:
        return rows.sum(axis=0)
    return np.einsum("ij,ij->j", rows, np.broadcast_to(discounts[-len(rows) :], rows.shape))


@dataclass(frozen=True)
class TerminalValues:
    """How each path ended. Money is in the contract's `unit`."""

    surplus: Floats  # final value − today's guarantee, kept apart from it so that it keeps its digits
    shortfall: Floats  # floor − value at the first breach; −1 where there was none
    cash_flows: CashFlows
    activity: dict[str, Floats] = field(default_factory=dict)  # by the name of the figure that is its mean
    due: Floats | None = None  # at maturity to an investor who stayed, where that is not just the loss

    @cached_property
    def loss(self) -> Floats:
        """The issuer's, undiscounted."""
        return self.cash_flows.payments()

    @property
    def top_up(self) -> Floats:
        """What the issuer adds to the final value."""
        return self.loss if self.due is None else self.due


class Position(ABC):
    """A product on many paths. It never sees a return before the period's trade is done."""

    def __init__(self, product: "Product", n_paths: int) -> None:
        self.product, self.n_paths = product, n_paths
        self.date = 0  # how many periods it has lived through

    def begin(self, accruals: PeriodAccruals) -> None:  # noqa: B027
        """Learn today's rates."""

    @abstractmethod
    def advance(self, log_returns: Floats, accruals: PeriodAccruals) -> None:
        """Live through the next periods. `log_returns` are (periods, paths)."""

    @abstractmethod
    def close(self) -> TerminalValues: ...


@dataclass(frozen=True, eq=False)
class Product(ABC):
    contract: Contract
    times: Floats  # today, every later date on which something happens, and maturity, in years
    may_lose: ClassVar[bool] = True  # whether the issuer can

    @abstractmethod
    def open(self, n_paths: int, *, activity: bool = True) -> Position:
        """Without `activity`, it need not keep track of exposure, turnover and costs."""

    @abstractmethod
    def shocked(self, before: MarketModel, after: MarketModel, move: float) -> tuple[Self, float]:
        """The product, and the change in its value, once the asset has moved by the share `move`."""

    def cushion(self, log_bond: float) -> float:
        """Today's value less the floor, in money, if there is a floor to breach."""
        return np.inf

    @property
    def payment_times(self) -> Floats:
        """The dates on which cash may flow."""
        return self.times if self.contract.pays_early or self.contract.guarantee_charge else self.times[-1:]

    def accruals(
        self, market_model: MarketModel, dates: slice = slice(None), rates: RateRows | None = None
    ) -> PeriodAccruals:
        """Between some of its dates. A short-rate model needs the `rates` on those."""
        times = self.times[dates]
        logs = market_model.bond_and_cash(times, self.contract.maturity, rates)
        return accruals_of(self.contract, market_model.market, times, *logs)
