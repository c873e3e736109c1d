"""One contract on many paths: sets the rule up, feeds it returns, and reads off what happened."""

from dataclasses import dataclass

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import buffer
from gaprisk.engine.numerics.snapshots import UNWATCHED, Watch
from gaprisk.engine.products import rule
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.legs import Legs, unit_of
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix, Cppi, Eppi, Obpi, Tipp

_UNLIMITED = 1e300


@dataclass(frozen=True)
class Ends:
    """Each path at maturity. Money is in `unit_of` the contract."""

    surplus: Floats  # final value − guarantee, kept apart from the guarantee so that it keeps its digits
    loss: Floats  # the issuer's
    shortfall: Floats  # floor − value at the first breach; −1 where there was none
    activity: dict[str, Floats]  # what the fund did on the way, by the name of the figure that is its mean


def is_plain(contract: Contract) -> bool:
    """Whether this is CPPI with no term but an exposure cap, for which a leaner rule is compiled."""
    harmless = {"max_exposure", "exposure", "peak_value"}
    return isinstance(contract.strategy, Cppi) and harmless.issuperset(contract.terms_in_use())


def terms_of(contract: Contract) -> Floats:
    """The contract as the rule reads it."""
    terms, unit, limit = np.zeros(rule.TERM_COUNT), unit_of(contract), contract.max_trade
    match contract.strategy:
        case Cppi(multiplier=multiplier):
            terms[rule.MULTIPLIER] = multiplier
        case Tipp(multiplier=multiplier, protection=protection):
            terms[rule.MULTIPLIER], terms[rule.PROTECTION] = multiplier, protection
        case Eppi(base_multiplier=multiplier, exponent=exponent):
            terms[rule.MULTIPLIER], terms[rule.EXPONENT], terms[rule.FIRST_EXTRA] = multiplier, exponent, 1
        case ConstantMix(weight=weight) | BuyAndHold(weight=weight):
            terms[rule.WEIGHT] = weight
        case Obpi():
            raise TypeError("OBPI does not trade. Use obpi_ends.")
    if contract.locked:
        terms[[rule.MULTIPLIER, rule.EXPONENT, rule.FIRST_EXTRA]] = 0.0
    terms[rule.CAP] = _UNLIMITED if contract.max_exposure is None else contract.max_exposure
    terms[rule.MAX_TRADE] = _UNLIMITED if limit is None else limit * contract.guarantee / unit
    terms[rule.LEAST], terms[rule.BAND] = contract.min_exposure, contract.band
    terms[rule.COST], terms[rule.LOCKS] = contract.transaction_cost, contract.after_breach == "lock"
    terms[rule.NEW], terms[rule.HOLDS] = contract.exposure is None, isinstance(contract.strategy, BuyAndHold)
    terms[rule.VALUE], terms[rule.GUARANTEE] = contract.value / unit, contract.guarantee / unit
    terms[rule.FIRST_RISKY] = (contract.exposure or 0.0) / unit
    terms[rule.FIRST_PEAK] = (contract.peak_value or 0.0) / unit
    return terms


def empty_state(lanes: int) -> Floats:
    """Room for the rule's state."""
    tiles = -(-lanes // rule.TILE)
    return buffer(tiles * rule.QUANTITIES * rule.ROW).reshape(tiles, -1)


class Fund:
    """A fund that trades by `rule`. It never sees a return before the period's trade is done."""

    def __init__(self, contract: Contract, lanes: int, *, activity: bool = True) -> None:
        """Without `activity`, plain CPPI skips its bookkeeping of exposure and turnover."""
        self.contract, self.lanes, self.unit = contract, lanes, unit_of(contract)
        self.steps = 0
        self._state, self._terms = empty_state(lanes), terms_of(contract)
        self._orders = np.zeros((len(self._state), contract.execution_lag, rule.TILE))
        self._floor: Floats | float = 0.0
        self._full = None if is_plain(contract) else True
        self._activity = True if activity else self._full

    def _read(self, quantity: int) -> Floats:
        return self._state[:, quantity : quantity + rule.TILE].flatten()[: self.lanes]

    def open(self, legs: Legs) -> None:
        """Learn today's floor, which `advance` otherwise does."""
        self._floor = legs.floor[0]
        rule.begin(self._state, self._terms, np.full(self.lanes, self._floor))

    def advance(self, log_returns: Floats, legs: Legs, watch: Watch = UNWATCHED) -> None:
        """Live through the next periods: one row of `log_returns` each. `watch` sees the cushion."""
        if self.steps == 0:
            self.open(legs)
        block = log_returns, *legs, self.steps, *watch
        rule.advance(*block, *self.machinery)
        self.passed(legs)

    @property
    def machinery(self) -> tuple[Floats, Floats, Floats, bool | None, bool | None]:
        """The last arguments of `rule.advance`, for a kernel that calls it directly."""
        return self._state, self._orders, self._terms, self._full, self._activity

    def passed(self, legs: Legs) -> None:
        """Note that the rule has been through these periods."""
        self.steps += legs.span.shape[0]
        self._floor = legs.floor[-1]

    @property
    def value(self) -> Floats:
        """At the date that the last period ended on."""
        return self._read(rule.CUSHION) + self._floor + self._read(rule.LIFT)

    @property
    def floor(self) -> Floats:
        """At that date, with its ratchet applied."""
        peak = np.maximum(self._read(rule.PEAK), self.value)
        return np.maximum(self._floor, self._terms[rule.PROTECTION] * peak)

    @property
    def held(self) -> Floats:
        """The risky leg with which the last period began."""
        return self._read(rule.HELD)

    @property
    def risky(self) -> Floats:
        """The risky leg with which the last period ended."""
        return self._read(rule.RISKY)

    @property
    def lasted(self) -> Floats:
        """How many dates have passed with no breach. The date now reached is not yet counted."""
        return self._read(rule.LASTED)

    def close(self) -> Ends:
        """Maturity."""
        contract = self.contract
        idle = self._read(rule.SHORTFALL) >= 0 if self._full is None else self._read(rule.IDLE) > 0
        locks = not isinstance(contract.strategy, ConstantMix | BuyAndHold)
        activity = {"cash_lock_probability": ((idle | contract.locked) & locks).astype(float)}
        if self._activity:
            activity["average_exposure"] = self._read(rule.EXPOSURE) / contract.maturity
            activity["turnover"] = self._read(rule.TRADED) * (self.unit / contract.value / contract.maturity)
            activity["costs_paid"] = self._read(rule.COSTS) * self.unit
        ends = np.empty((3, self.lanes))
        rule.mature(self._state, self._terms, np.full(self.lanes, self._floor), ends)
        return Ends(surplus=ends[0], loss=ends[1], shortfall=ends[2], activity=activity)
