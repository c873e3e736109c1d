"""The contracts that can be solved without simulation, reduced to the few numbers that matter."""

from dataclasses import dataclass, replace
from math import exp, inf

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.dates.calendar import period_count
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.process import AssetModel, Measure
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.resolve import check_continuous
from gaprisk.engine.products.strategies import Cppi

MAX_JUMPS = 1e7
_LEAST_MULTIPLIER = 1e-9

# `peak_value` acts only under TIPP, which is refused.
_HONOURED = ("max_exposure", "after_breach", "locked", "exposure", "peak_value", "trades_today")
_ON_THE_GRID = ("/contract/max_exposure", "/market/borrowing_spread", "/market/reserve_yield")


class NeedsSimulation(InputError):
    """A valid request that no instant method can solve."""

    def __init__(self, pointer: str, detail: str, code: str = "needs_simulation") -> None:
        super().__init__(pointer, detail, code)


@dataclass(frozen=True)
class PlainCppi:
    """Plain CPPI on a bond floor at a constant rate. `per_year` is infinite for continuous trading."""

    value: float
    guarantee: float
    maturity: float
    multiplier: float
    cap: float
    per_year: float
    locked: bool
    rate: float
    dividend_yield: float
    reserve_yield: float
    borrowing_rate: float
    held: float | None  # the exposure that it keeps until its first date, if it does not trade today

    @property
    def continuous(self) -> bool:
        return self.per_year == inf

    @property
    def floor(self) -> float:
        """Today's floor."""
        return self.guarantee * exp(-self.rate * self.maturity)

    @property
    def cushion(self) -> float:
        return self.value - self.floor

    @property
    def riskless(self) -> bool:
        """Whether the fund holds nothing but the safe leg, from today to maturity."""
        gone = self.cushion <= 0 and (self.held is None or self.reserve_yield <= self.rate)
        return not self.held and (self.locked or gone or self.multiplier == 0)

    @property
    def first_period(self) -> float:
        return self.maturity - (period_count(self.maturity, self.per_year) - 1) / self.per_year

    @property
    def proportional(self) -> bool:
        """Whether the floor grows as the safe leg does, so that a loss is proportional to the cushion."""
        return self.reserve_yield == self.rate or self.guarantee == 0

    def drift(self, dynamics: Dynamics) -> float:
        return dynamics.drift(self.rate, self.dividend_yield)


def resolve(model: AssetModel, market: Market, contract: Contract) -> tuple[AssetModel, PlainCppi]:
    """Honour every term of the request, or raise `NeedsSimulation` at the first that cannot be."""
    if contract.continuous:
        _check_continuous(model, market, contract.replace(max_exposure=None))
    process = model.process(model.risk_measure)
    if not (process.independent_increments or process.continuous):
        raise NeedsSimulation(
            "/model/type",
            f"Instant answers need independent returns, which this {model.name} model does not offer.",
        )
    if not isinstance(market.rate, float | int):
        raise NeedsSimulation("/market/rate", "Instant answers need one constant rate.")
    if not isinstance(contract.strategy, Cppi):
        raise NeedsSimulation("/contract/strategy/type", "Instant answers exist only for the cppi strategy.")
    for term in contract.terms_in_use():
        if term not in _HONOURED:
            raise NeedsSimulation(f"/contract/{term}", f"No instant method can honour this {term}.")
    reserve_yield = market.rate if market.reserve_yield is None else market.reserve_yield
    fund = PlainCppi(
        value=contract.value,
        guarantee=contract.guarantee,
        maturity=contract.maturity,
        multiplier=contract.strategy.multiplier,
        cap=inf if contract.max_exposure is None else contract.max_exposure,
        per_year=inf if contract.continuous else contract.per_year,
        locked=contract.locked,
        rate=market.rate,
        dividend_yield=market.dividend_yield,
        reserve_yield=reserve_yield,
        borrowing_rate=reserve_yield if contract.continuous else market.rate + market.borrowing_spread,
        held=None if contract.trades_today else contract.exposure,
    )
    if fund.cap >= fund.multiplier or fund.cap == 0 or fund.guarantee == 0:
        # The cap never binds, or always does.
        fund = replace(fund, multiplier=min(fund.multiplier, fund.cap), cap=inf)
    if fund.held and (fund.locked or fund.multiplier == 0):
        # It sells out on its first date, and the grid needs some exposure after that.
        fund = replace(fund, multiplier=_LEAST_MULTIPLIER, cap=inf)
    if not fund.continuous and not fund.riskless:
        _check_grid(model, fund)
    jumps = dynamics_under(model, "real_world").expected_jumps(fund.maturity)
    if fund.continuous and not fund.riskless and fund.cap < inf and fund.multiplier > 1 and jumps:
        # Only here can a cap bear on a loss.
        _check_continuous(model, market, contract)
    if _may_resume(market, contract):
        raise NeedsSimulation(
            "/contract/after_breach", "With a reserve yield above the rate, a fund can resume after a breach."
        )
    if not fund.riskless and jumps > MAX_JUMPS:
        raise InputError(
            "/model/arrivals",
            f"More than {MAX_JUMPS:,.0f} jumps are expected before maturity. Lower the intensity or the "
            "excitation, or shorten the maturity.",
        )
    return model, fund


def _may_resume(market: Market, contract: Contract) -> bool:
    """A cushion that is gone returns only if the safe leg outgrows the floor."""
    rate, reserve = market.rate, market.reserve_yield
    outgrows = isinstance(rate, float) and reserve is not None and reserve > rate
    return contract.after_breach == "resume" and contract.guarantee > 0 and outgrows


def _check_grid(model: AssetModel, fund: PlainCppi) -> None:
    if not model.process(model.risk_measure).independent_increments:
        raise NeedsSimulation(
            "/model/arrivals/type",
            "The grid for discrete trading needs independent returns, which Hawkes arrivals do not give.",
        )
    if fund.guarantee > 0 and fund.floor < 1e-12 * fund.value:
        raise NeedsSimulation(
            "/contract/guarantee",
            "The grid cannot tell a floor this far under the value from a guarantee of 0.",
        )
    if min(fund.multiplier, fund.cap) < _LEAST_MULTIPLIER:
        term = "max_exposure" if fund.cap < _LEAST_MULTIPLIER else "strategy/multiplier"
        raise NeedsSimulation(f"/contract/{term}", "The grid cannot tell an exposure this small from 0.")


def _check_continuous(model: AssetModel, market: Market, contract: Contract) -> None:
    """Refuse what a simulation of continuous trading would refuse too, and name what works."""
    if not _may_resume(market, contract):
        contract = contract.replace(after_breach="lock")
    try:
        check_continuous(model, market, contract)
    except InputError as error:
        advice = "On a calendar, a simulation takes it"
        if error.pointer in _ON_THE_GRID:
            advice += ", and so does the grid under Poisson arrivals"
        raise InputError(error.pointer, f"{error.detail} {advice}.", "needs_calendar") from error


def dynamics_under(model: AssetModel, measure: Measure) -> Dynamics:
    """The law of a model that `resolve` has passed, with Poisson arrivals wherever they describe it."""
    process = model.process(measure)
    dynamics = process.independent_increments or process.continuous
    assert dynamics
    return dynamics
