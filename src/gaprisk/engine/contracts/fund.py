"""One contract on many paths: sets the rule up, feeds it returns, and reads off what happened."""

from dataclasses import dataclass

import numpy as np

from gaprisk.engine.compiled import buffer
from gaprisk.engine.contracts import rule
from gaprisk.engine.contracts.contract import Contract
from gaprisk.engine.contracts.legs import Legs, unit_of
from gaprisk.engine.contracts.strategies import BuyAndHold, ConstantMix, Cppi, Eppi, Obpi, Tipp
from gaprisk.engine.snapshots import UNWATCHED, Watch
from gaprisk.engine.spec import Floats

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


class Fund:
    """A fund that trades by `rule`. It never sees a return before the period's trade is done."""

    def __init__(self, contract: Contract, lanes: int, *, activity: bool = True) -> None:
        """Without `activity`, plain CPPI skips its bookkeeping of exposure and turnover."""
        self.contract, self.lanes, self.unit = contract, lanes, unit_of(contract)
        self.steps = 0
        tiles = -(-lanes // rule.TILE)
        self._state = buffer(tiles * rule.QUANTITIES * rule.ROW).reshape(tiles, -1)
        self._state.fill(0.0)
        self._orders = np.zeros((tiles, contract.execution_lag, rule.TILE))
        self._floor: Floats | float = 0.0
        self._multiplier, self._protection = 0.0, 0.0
        self._cap = _UNLIMITED if contract.max_exposure is None else contract.max_exposure
        self._write(rule.SHORTFALL, -1.0)
        self._write(rule.RISKY, (contract.exposure or 0.0) / self.unit)
        self._write(rule.PEAK, (contract.peak_value or 0.0) / self.unit)
        terms = self._read_terms()
        self._terms = None if is_plain(contract) else terms
        self._activity = True if activity or self._terms is not None else None

    def _read_terms(self) -> Floats:
        contract, terms = self.contract, np.zeros(10)
        match contract.strategy:
            case Cppi(multiplier=multiplier):
                self._multiplier = multiplier
            case Tipp(multiplier=multiplier, protection=protection):
                self._multiplier, self._protection = multiplier, protection
            case Eppi(base_multiplier=multiplier, exponent=exponent):
                self._multiplier = multiplier
                terms[rule.EXPONENT] = 0.0 if contract.locked else exponent
                self._write(rule.EXTRA, 0.0 if contract.locked else 1.0)
            case ConstantMix(weight=weight) | BuyAndHold(weight=weight):
                terms[rule.WEIGHT] = weight
            case Obpi():
                raise TypeError("OBPI does not trade. Use obpi_ends.")
        if contract.locked:
            self._multiplier = 0.0
        limit = contract.max_trade
        terms[rule.MAX_TRADE] = _UNLIMITED if limit is None else limit * contract.guarantee / self.unit
        terms[rule.PROTECTION], terms[rule.LEAST] = self._protection, contract.min_exposure
        terms[rule.BAND], terms[rule.COST] = contract.band, contract.transaction_cost
        terms[rule.LOCKS], terms[rule.NEW] = contract.after_breach == "lock", contract.exposure is None
        terms[rule.HOLDS] = isinstance(contract.strategy, BuyAndHold)
        return terms

    def _write(self, quantity: int, values: Floats | float) -> None:
        if isinstance(values, np.ndarray):
            values = np.resize(values, (self._state.shape[0], rule.TILE))
        self._state[:, quantity : quantity + rule.TILE] = values

    def _read(self, quantity: int) -> Floats:
        return self._state[:, quantity : quantity + rule.TILE].flatten()[: self.lanes]

    def open(self, legs: Legs) -> None:
        """Learn today's floor, which `advance` otherwise does."""
        self._floor = legs.floor[0]
        self._write(rule.CUSHION, self.contract.value / self.unit - self._floor)

    def advance(self, log_returns: Floats, legs: Legs, watch: Watch = UNWATCHED) -> None:
        """Live through the next periods: one row of `log_returns` each. `watch` sees the cushion."""
        if self.steps == 0:
            self.open(legs)
        block = log_returns, *legs, self.steps, *watch
        rule.advance(*block, *self.machinery)
        self.passed(legs)

    @property
    def machinery(self) -> tuple[Floats, Floats, float, float, Floats | None, bool | None]:
        """The last arguments of `rule.advance`, for a kernel that calls it directly."""
        return self._state, self._orders, self._multiplier, self._cap, self._terms, self._activity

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
        return np.maximum(self._floor, self._protection * np.maximum(self._read(rule.PEAK), self.value))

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
        idle = self._read(rule.SHORTFALL) >= 0 if self._terms is None else self._read(rule.IDLE) > 0
        locks = not isinstance(contract.strategy, ConstantMix | BuyAndHold)
        activity = {"cash_lock_probability": ((idle | contract.locked) & locks).astype(float)}
        if self._activity:
            activity["average_exposure"] = self._read(rule.EXPOSURE) / contract.maturity
            activity["turnover"] = self._read(rule.TRADED) * (self.unit / contract.value / contract.maturity)
            activity["costs_paid"] = self._read(rule.COSTS) * self.unit
        rule.observe(self._state, np.full(self.lanes, self._floor), self._protection)
        guarantee, cushion = contract.guarantee / self.unit, self._read(rule.CUSHION)
        floor, owed = np.asarray(self._floor), np.asarray(guarantee)
        if self._protection:
            ratchet = self._protection * self._read(rule.PEAK)
            floor, owed = np.maximum(floor, ratchet), np.maximum(owed, ratchet)
        loss, shortfall = np.maximum((owed - floor) - cushion, 0.0), self._read(rule.SHORTFALL)
        return Ends(cushion + (floor - guarantee), loss, np.where(shortfall < 0, -1.0, shortfall), activity)
