"""A guarantee and the terms of the fund behind it."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Flag, Floats, Fraction, Number, Spec, Whole, field
from gaprisk.engine.dates.calendar import Rebalancing, dates_per_year, period_count, rebalancing_times
from gaprisk.engine.models.warnings import percent_warnings
from gaprisk.engine.products.floors import BondFloor, Floor, Money
from gaprisk.engine.products.riders import (
    SAME_TIME,
    Charge,
    ExitRate,
    InvestorFlow,
    InvestorFlows,
    LockIn,
    Underlying,
    VolatilityControl,
    Window,
)
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix, Obpi, Strategy

MAX_FLOWS = 100_000
RIDERS = frozenset(
    [
        "settlement",
        "guarantee_charge",
        "cash_flows",
        "lock_in",
        "volatility_control",
        "lock_buffer",
        "max_exposure_change",
        "lapse_rate",
        "mortality_rate",
        "death_benefit",
    ]
)
"""The terms that the rule is compiled with only where a contract has one."""
# OBPI makes no trades in the asset, so these cannot bind it.
_IDLE_FOR_OBPI = [
    "max_exposure",
    "max_trade",
    "max_exposure_change",
    "band",
    "after_breach",
    "peak_value",
    "trades_today",
]


def frequency_of(strategy: Strategy, rebalancing: Rebalancing) -> float:
    """Rebalancing dates a year. Where there is no calendar, so few that none comes before maturity."""
    return 1e-3 if isinstance(strategy, Obpi) or rebalancing == "continuous" else dates_per_year(rebalancing)


class Contract(Spec):
    """A fund, its strategy, and the amount guaranteed at maturity."""

    value: Number = field("The fund's value today, in money.", 1, ge=1e-9, le=1e18)
    guarantee: Money = field("The amount guaranteed at maturity, in money.", 1)
    maturity: Number = field("Years from today.", 5, ge=1e-6, le=100)
    strategy: Strategy = field("How exposure is chosen.", {"type": "cppi", "multiplier": 5})
    rebalancing: Rebalancing = field("How often the fund trades.", "monthly")
    max_exposure: Number | None = field(
        "Cap on exposure, as a multiple of the current value. Null: no cap.", 2, default=None, ge=0, le=1e6
    )
    min_exposure: Number = field(
        "Least exposure, even when locked, as a multiple of the current value.", 0, default=0.0, ge=0, le=5
    )
    max_trade: Number | None = field(
        "Cap on one trade, as a multiple of the guarantee. Null: no cap.", 0.05, default=None, ge=0, le=1e6
    )
    band: Fraction = field("A trade of at most this share of the target is dropped.", 0, default=0.0)
    transaction_cost: Fraction = field("Paid per unit of money traded, as a decimal.", 0, default=0.0, lt=1)
    management_fee: Fraction = field("Charged on the value, as a yearly decimal.", 0, default=0.0, lt=1)
    after_breach: Literal["lock", "resume"] = field(
        "Whether a breach ends risk-taking for good.", "lock", default="lock"
    )
    floor: Floor = field("The level that the strategy defends.", {"type": "bond"}, default=BondFloor())
    execution_lag: Whole = field(
        "Rebalancing periods from an order to its execution.", 0, default=0, ge=0, le=260
    )
    peak_value: Money | None = field(
        "For a running TIPP contract, the highest value so far, in money.", 1.1, default=None
    )
    exposure: Money | None = field(
        "For a running contract, the risky leg now held, in money. Null: a new contract.", 0.25, default=None
    )
    locked: Flag = field("Whether a running contract has already locked.", False, default=False)
    trades_today: Flag = field(
        "False: today lies between rebalancing dates, and the fund keeps its exposure until the next.",
        True,
        default=True,
    )
    settlement: Literal["maturity", "breach"] = field(
        "breach: on every date, the issuer pays in what the value lacks of the floor.",
        "maturity",
        default="maturity",
    )
    guarantee_charge: Charge = field(
        'Paid to the issuer on the value, as a yearly decimal. "fair": the lowest that is worth the gap fee.',
        0,
        default=0.0,
    )
    cash_flows: InvestorFlows = field("Premiums and withdrawals, in the order applied.", None, default=None)
    lock_in: LockIn | None = field("Raises the guarantee behind the value.", None, default=None)
    volatility_control: VolatilityControl | None = field(
        "Takes less risk while the risky leg is volatile.", None, default=None
    )
    lock_buffer: Fraction = field(
        "A cushion of at most this share of the floor is not invested, and locks under lock.", 0, default=0.0
    )
    max_exposure_change: Number | None = field(
        "Cap on the change in exposure from just after one date's trade to just after the next, as a "
        "multiple of the guarantee. Null: no cap.",
        None,
        default=None,
        ge=0,
        le=1e6,
    )
    lapse_rate: ExitRate = field(
        "The yearly chance of leaving with the fund's value, or a list by year whose last entry holds on.",
        0,
        default=0.0,
    )
    mortality_rate: ExitRate = field("The yearly chance of dying, given likewise.", 0, default=0.0)
    death_benefit: Flag = field(
        "Whether those who die are paid what the value lacks of the amount owed.", False, default=False
    )
    underlying: Underlying | None = field(
        "A fund that follows the modelled market. Null: the market itself.", None, default=None
    )
    takes_dates: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_exposure is not None and self.min_exposure > self.max_exposure:
            raise InputError("/min_exposure", f"It is above max_exposure, which is {self.max_exposure:g}.")
        if self.locked and isinstance(self.strategy, ConstantMix | BuyAndHold):
            raise InputError("/locked", f"A {self.strategy.type} fund never locks. Leave this out.")
        if self.locked and self.after_breach == "resume":
            raise InputError("/locked", "A contract whose after_breach is resume never locks.")
        if not self.traded:
            for term in self.terms_in_use():
                if term not in _IDLE_FOR_OBPI:
                    raise InputError(
                        f"/{term}", f"The strategy obpi holds a bond and calls, and has no {term}."
                    )
        elif not self.trades_today and self.exposure is None:
            raise InputError("/exposure", "A fund that does not trade today keeps its exposure. Give it.")
        self._check_clashes()
        if self.guarantee_moves:
            self._check_events()
        return self

    def _check_clashes(self) -> None:
        if not isinstance(self.floor, BondFloor):
            for term in "settlement", "cash_flows", "lock_in":
                if getattr(self, term) != _DEFAULTS[term]:
                    raise InputError(
                        f"/{term}",
                        f"This {term} cannot go with a {self.floor.type} floor. Use the bond floor.",
                    )
        if self.max_exposure_change is not None:
            for term in "execution_lag", "max_trade":
                if getattr(self, term) != _DEFAULTS[term]:
                    raise InputError(
                        "/max_exposure_change", f"max_exposure_change cannot go with {term}. Leave one out."
                    )

    def _check_events(self) -> None:
        flows = self.cash_flows or ()
        windows: dict[str, Window | None] = {f"cash_flows/{index}": flow for index, flow in enumerate(flows)}
        for place, window in (windows | {"lock_in": self.lock_in}).items():
            for end in "first", "last":
                if window and getattr(window, f"{end}_date") and not self.takes_dates:
                    raise InputError(
                        f"/{place}/{end}_date",
                        f"{end}_date needs a contract with a maturity_date, in a book. Give {end}, in years.",
                    )
        if self.maturity * sum(flow.per_year or 0 for flow in flows) > MAX_FLOWS:
            raise InputError(
                "/cash_flows", f"They may recur at most {MAX_FLOWS:,} times in all before maturity."
            )

    def terms_in_use(self) -> list[str]:
        """The optional fields that differ from their defaults. A method must honour or refuse each."""
        values = vars(self)
        return [name for name, default in _DEFAULTS.items() if values[name] != default]

    def warnings(self) -> list[Caveat]:
        """About charges that look like percentages."""
        charges = [(name, getattr(self, name)) for name in ("transaction_cost", "management_fee")]
        if self.guarantee_charge != "fair":
            charges.append(("guarantee_charge", self.guarantee_charge))
        return percent_warnings([(f"contract.{name}", rate, 0.05) for name, rate in charges])

    @property
    def unit(self) -> float:
        """The sum of money that counts as 1 inside the engine, so that its ranges suit any currency."""
        return max(self.value, self.guarantee, *(flow.amount for flow in self.cash_flows or ()))

    @property
    def has_riders(self) -> bool:
        return not RIDERS.isdisjoint(self.terms_in_use())

    @property
    def guarantee_moves(self) -> bool:
        return bool(self.cash_flows or self.lock_in)

    @property
    def pays_early(self) -> bool:
        """Whether the issuer may pay before maturity."""
        return self.settlement == "breach" or self.death_benefit

    @property
    def age(self) -> float:
        """The years of the lists of exit rates that have passed."""
        return 0.0

    @property
    def traded(self) -> bool:
        """Whether the fund trades by the rule. OBPI only holds what it bought."""
        return not isinstance(self.strategy, Obpi)

    @property
    def continuous(self) -> bool:
        return self.rebalancing == "continuous" and self.traded

    @property
    def per_year(self) -> float:
        return frequency_of(self.strategy, self.rebalancing)

    @property
    def periods(self) -> int:
        return period_count(self.maturity, self.per_year)

    def times(self) -> Floats:
        """Today, every later rebalancing date, and maturity, in years."""
        return rebalancing_times(self.maturity, self.per_year)

    def flow_times(self, flow: InvestorFlow) -> Floats:
        """When a flow is due, in years."""
        first, last = flow.first or 0.0, min(self.maturity, np.inf if flow.last is None else flow.last)
        if flow.per_year is None:
            return np.array([first])
        return first + np.arange(np.floor((last + SAME_TIME - first) * flow.per_year) + 1) / flow.per_year

    def lock_in_times(self) -> Floats:
        if (lock_in := self.lock_in) is None:
            return np.zeros(0)
        times = self.maturity - np.arange(int(self.maturity * lock_in.per_year) + 1) / lock_in.per_year
        first, last = lock_in.first or 0.0, np.inf if lock_in.last is None else lock_in.last
        return times[(times > SAME_TIME) & (times >= first - SAME_TIME) & (times <= last + SAME_TIME)]


_DEFAULTS = {name: term.default for name, term in Contract.model_fields.items() if not term.is_required()}
