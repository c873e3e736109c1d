"""One contract's figures under one measure: what is summed from its paths, and how that is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.results import Caveat, Price
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products.position import CashFlows, Product, TerminalValues
from gaprisk.engine.simulation import warnings as checks
from gaprisk.engine.simulation.investor import Investor, InvestorSums
from gaprisk.engine.simulation.issuer import IssuerSums, year_flows, year_sums
from gaprisk.engine.simulation.loss_samples import LOSS, LossSamples
from gaprisk.engine.simulation.request import Output
from gaprisk.engine.simulation.result import Figures
from gaprisk.engine.statistics.moments import PowerSums


class Draw(NamedTuple):
    """How some paths ended, and how they count."""

    terminal: TerminalValues
    discounts: Floats | None = None  # (flows, paths), where rates are random
    weights: Floats | float = 1.0
    probed: LossSamples | None = None  # in place of the losses that happened
    tilted: bool = False


@dataclass
class ContractSums(Accumulator):
    discount: PowerSums | None = None
    fee: PowerSums | None = None
    charge: PowerSums | None = None  # the income, and the net value
    price_by_year: PowerSums | None = None
    risk_by_year: PowerSums | None = None
    issuer: IssuerSums | None = None
    investor: InvestorSums | None = None


class ContractStatistics:
    def __init__(
        self,
        market_model: MarketModel,
        product: Product,
        outputs: set[Output],
        slope: float = 0.0,
        *,
        by_year: bool = False,
    ) -> None:
        """`slope` is that of the tilt under which half of the paths are drawn, if they are."""
        self.market_model, self.product, self.outputs, self.slope = market_model, product, outputs, slope
        self.by_year = by_year
        self.bonds = np.exp(market_model.log_discounts(product.payment_times))[:, None]
        self.bond = market_model.discount(product.contract.maturity)
        self.investor = Investor(product.contract, self.bond, weighted=slope != 0)

    def fees(self, draw: Draw) -> Floats:
        """What each path adds to the gap fee."""
        if draw.probed:
            return draw.probed.rows[LOSS] * self.bond
        fees = draw.terminal.cash_flows.payments(self._discounts(draw))
        return fees * draw.weights if self.slope else fees

    def _discounts(self, draw: Draw) -> Floats:
        return self.bonds if draw.discounts is None else draw.discounts

    def _years(self, draw: Draw, discounts: Floats | None) -> PowerSums | None:
        if not self.by_year:
            return None
        flows = draw.terminal.cash_flows
        if draw.probed:
            return year_sums(CashFlows(flows.times, draw.probed.rows[LOSS][None]).by_year(discounts))
        return year_sums(flows.by_year(discounts) * draw.weights)

    def collect(self, draw: Draw) -> ContractSums:
        sums, terminal = ContractSums(), draw.terminal
        if draw.discounts is not None:
            sums.discount = PowerSums.of(draw.discounts[-1:])
        if "price" in self.outputs:
            fees, income = self.fees(draw), terminal.cash_flows.income(self._discounts(draw))
            sums.fee, sums.price_by_year = PowerSums.of(fees[None]), self._years(draw, self._discounts(draw))
            if income is not None:  # a charge is a rider, so these paths have no weights
                sums.charge = PowerSums.of(np.array([income, fees - income]))
        if "risk" in self.outputs:
            sums.risk_by_year = self._years(draw, None)
            sums.issuer = IssuerSums.of(
                draw.probed or LossSamples.of(terminal.loss, terminal.shortfall, draw.weights)
            )
            sums.investor = self.investor.collect(terminal, draw.weights, tilted=draw.tilted)
        return sums

    def read(self, sums: ContractSums, levels: Sequence[float], n_paths: int) -> Figures:
        """The parts of the result that this measure gives, and the warnings about them."""
        contract, may_lose, price, risk, outcome = (
            self.product.contract,
            self.product.may_lose,
            None,
            None,
            None,
        )
        warnings = contract.warnings() + checks.discount_warnings(sums.discount, self.bond)
        if sums.fee:
            income, net_value = sums.charge.means(contract.unit) if sums.charge else (None, None)
            price = Price(
                gap_fee=sums.fee.means(contract.unit)[0],
                charge_income=income,
                net_value=net_value,
                by_year=year_flows(sums.price_by_year, contract.unit),
            )
            warnings += checks.mean_warnings("gap fee", sums.fee.sums[:, 0], n_paths) * may_lose
        if sums.issuer and sums.investor:
            with np.errstate(over="ignore"):
                risk = sums.issuer.risk(contract.unit, self.market_model.measure, levels)
                risk = risk.model_copy(update={"by_year": year_flows(sums.risk_by_year, contract.unit)})
                outcome = self.investor.read(sums.investor, levels)
            warnings += (
                checks.mean_warnings("expected loss", sums.issuer.powers.sums[:, 0], n_paths) * may_lose
            )
            warnings += checks.stdev_warnings(risk.loss_stdev, outcome.stdev)
            warnings += checks.tail_warnings(sums.issuer.losses(), levels)
        warnings += checks.spread_warnings(
            self.market_model, contract, self.slope, n_paths, stdevs=bool(risk)
        )
        return Figures(price=price, risk=risk, outcome=outcome, warnings=warnings)


def combined(parts: Iterable[Figures], warnings: Sequence[Caveat] = ()) -> Figures:
    """One contract's figures, from those under each measure."""
    first, *_ = parts = list(parts)
    warnings = checks.distinct([*warnings, *(warning for part in parts for warning in part.warnings)])
    return Figures(price=first.price, risk=parts[-1].risk, outcome=parts[-1].outcome, warnings=warnings)
