"""A guarantee and the terms of the fund behind it."""

from typing import Literal, Self

from pydantic import model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Flag, Floats, Fraction, Number, Spec, Whole, field
from gaprisk.engine.dates.calendar import Rebalancing, dates_per_year, period_count, rebalancing_times
from gaprisk.engine.models.warnings import percent_warnings
from gaprisk.engine.products.floors import BondFloor, Floor, Money
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix, Obpi, Strategy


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_exposure is not None and self.min_exposure > self.max_exposure:
            raise InputError("/min_exposure", f"It is above max_exposure, which is {self.max_exposure:g}.")
        if self.locked and isinstance(self.strategy, ConstantMix | BuyAndHold):
            raise InputError("/locked", f"A {self.strategy.type} fund never locks. Leave this out.")
        if self.locked and self.after_breach == "resume":
            raise InputError("/locked", "A contract whose after_breach is resume never locks.")
        if not self.traded:
            # These limit trades in the asset, of which OBPI makes none.
            for term in self.terms_in_use():
                if term not in (
                    "max_exposure",
                    "max_trade",
                    "band",
                    "after_breach",
                    "peak_value",
                    "trades_today",
                ):
                    raise InputError(f"/{term}", "OBPI holds a bond and calls, and has no such term.")
        elif not self.trades_today and self.exposure is None:
            raise InputError("/exposure", "A fund that does not trade today keeps its exposure. Give it.")
        return self

    def terms_in_use(self) -> list[str]:
        """The optional fields that differ from their defaults. A method must honour or refuse each."""
        values = vars(self)
        return [name for name, default in _DEFAULTS.items() if values[name] != default]

    def warnings(self) -> list[Caveat]:
        """About charges that look like percentages."""
        charges = "transaction_cost", "management_fee"
        return percent_warnings([(f"contract.{name}", getattr(self, name), 0.05) for name in charges])

    @property
    def unit(self) -> float:
        """The sum of money that counts as 1 inside the engine, so that its ranges suit any currency."""
        return max(self.value, self.guarantee)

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


_DEFAULTS = {name: term.default for name, term in Contract.model_fields.items() if not term.is_required()}
