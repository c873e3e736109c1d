"""One contract's figures under one measure: what is summed from its paths, and how that is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.results import Caveat, Price
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products.position import Product, TerminalValues
from gaprisk.engine.simulation import warnings as checks
from gaprisk.engine.simulation.investor import Investor, InvestorSums
from gaprisk.engine.simulation.issuer import IssuerSums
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
    issuer: IssuerSums | None = None
    investor: InvestorSums | None = None


class ContractStatistics:
    def __init__(
        self, market_model: MarketModel, product: Product, outputs: set[Output], slope: float = 0.0
    ) -> None:
        """`slope` is that of the tilt under which half of the paths are drawn, if they are."""
        self.market_model, self.product, self.outputs, self.slope = market_model, product, outputs, slope
        self.bonds = np.exp(market_model.log_discounts(product.payment_times))[:, None]
        self.bond = market_model.discount(product.contract.maturity)
        self.investor = Investor(product.contract, self.bond, weighted=slope != 0)

    def fees(self, draw: Draw) -> Floats:
        """What each path adds to the gap fee."""
        if draw.probed:
            return draw.probed.rows[LOSS] * self.bond
        fees = draw.terminal.cash_flows.payments(self.bonds if draw.discounts is None else draw.discounts)
        return fees * draw.weights if self.slope else fees

    def collect(self, draw: Draw) -> ContractSums:
        sums, terminal = ContractSums(), draw.terminal
        if draw.discounts is not None:
            sums.discount = PowerSums.of(draw.discounts[-1:])
        if "price" in self.outputs:
            sums.fee = PowerSums.of(self.fees(draw)[None])
        if "risk" in self.outputs:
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
            price = Price(gap_fee=sums.fee.means(contract.unit)[0])
            warnings += checks.mean_warnings("gap fee", sums.fee.sums[:, 0], n_paths) * may_lose
        if sums.issuer and sums.investor:
            with np.errstate(over="ignore"):
                risk = sums.issuer.risk(contract.unit, self.market_model.measure, levels)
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
