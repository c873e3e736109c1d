"""What every product is: a contract laid on its dates, which opens positions that end in cash flows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.short_rates import RateRows
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of
from gaprisk.engine.products.contract import Contract


class CashFlows(NamedTuple):
    """What passes between the issuer and the fund."""

    times: Floats  # (flows,) in years, each one of the product's dates
    amounts: Floats  # (flows, paths): positive where the issuer pays, and negative where it is paid

    def payments(self, discounts: Floats | None = None) -> Floats:
        """The sum of what the issuer pays on each path. `discounts` are (flows, paths or 1)."""
        paid = np.maximum(self.amounts, 0.0)
        if discounts is not None:
            paid *= discounts
        return paid[0] if len(paid) == 1 else paid.sum(axis=0)


@dataclass(frozen=True)
class TerminalValues:
    """How each path ended. Money is in the contract's `unit`."""

    surplus: Floats  # final value − guarantee, kept apart from the guarantee so that it keeps its digits
    shortfall: Floats  # floor − value at the first breach; −1 where there was none
    cash_flows: CashFlows
    activity: dict[str, Floats] = field(default_factory=dict)  # by the name of the figure that is its mean

    @cached_property
    def loss(self) -> Floats:
        """The issuer's, undiscounted."""
        return self.cash_flows.payments()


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
        return self.times[-1:]

    def accruals(
        self, market_model: MarketModel, dates: slice = slice(None), rates: RateRows | None = None
    ) -> PeriodAccruals:
        """Between some of its dates. A short-rate model needs the `rates` on those."""
        times = self.times[dates]
        logs = market_model.bond_and_cash(times, self.contract.maturity, rates)
        return accruals_of(self.contract, market_model.market, times, *logs)
