"""A valuation's warnings. One that concerns many contracts is given once, and names a few of them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import elasticity_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.book.runner import BookRunner, FeeSums, RiskSums
from gaprisk.engine.simulation import warnings as checks
from gaprisk.engine.statistics.histogram import Histogram
from gaprisk.engine.statistics.moments import PowerSums

_ROUGH_CALLS = Caveat(
    code="approximate_calls",
    message="OBPI's calls have no exact price under CKLS, so value_change takes the rate's volatility as "
    "staying where it is today.",
)
_NO_CUSHION = Caveat(
    code="no_cushion",
    message="The value is already at or under the floor, so the fee is mostly a loss that has happened.",
)


def some(ids: Sequence[str]) -> str:
    return ", ".join(map(repr, ids[:3])) + (f" and {len(ids) - 3:,} more" if len(ids) > 3 else "")


class BookWarnings:
    def __init__(self, runner: BookRunner, ids: Sequence[str]) -> None:
        request, self._runner, self._ids = runner.valuation, runner, ids
        self._request, self._base = request, request.base.market_model("risk_neutral")
        self._of_book = request.input_warnings(request.model, request.market)
        self._of_contracts: dict[str, dict[int, Caveat]] = defaultdict(dict)
        if matured := [
            c.id for place, c in enumerate(request.contracts or ()) if place not in request.running
        ]:
            message = f"Matured by {request.day}, and left out of every figure: {some(matured)}."
            self._of_book.append(Caveat(code="matured_contracts", message=message))
        runs, judged = (
            request.runs_of(request.model, request.market, self._base.horizon),
            dict[object, list[Caveat]](),
        )
        rough = bool(request.stresses and self._base.short_rate and elasticity_of(self._base.short_rate))
        log_bonds = self._base.log_discounts(np.array([each.contract.maturity for each in runner.products]))
        for index, (product, log_bond) in enumerate(zip(runner.products, log_bonds, strict=True)):
            contract = product.contract
            self._note(index, contract.warnings() + [_ROUGH_CALLS] * (rough and not contract.traded))
            if product.cushion(log_bond) <= 0:
                self._note(index, [_NO_CUSHION])
                continue
            if (alike := _likeness(contract)) not in judged:
                spreads = (
                    checks.spread_warnings(each, contract, 0.0, request.paths, stdevs=False)
                    for each, _ in runs
                )
                judged[alike] = [warning for warnings in spreads for warning in warnings]
            self._note(index, judged[alike])

    def _note(self, index: int, warnings: Sequence[Caveat]) -> None:
        for warning in warnings:
            self._of_contracts[warning.code].setdefault(index, warning)

    def _check_means(self, figure: str, powers: Floats) -> None:
        """`powers` has a column for each contract, and a last one for the book."""
        paths, columns = self._request.paths, powers.T.tolist()
        for index, product in enumerate(self._runner.products):
            self._note(index, checks.mean_warnings(figure, columns[index], paths) * product.may_lose)
        if len(columns) > 2:
            self._of_book += checks.mean_warnings(f"book's {figure}", columns[-1], paths)

    def check_price(self, sums: FeeSums) -> None:
        self._check_means("gap fee", sums.fee.sums)
        self._of_book += checks.discount_warnings(sums.discount, self._base.discount(self._base.horizon))

    def check_risk(self, sums: RiskSums) -> None:
        book = sums.losses
        self._check_means("expected loss", np.hstack([sums.sums.joined()[:3], PowerSums.of(book[None]).sums]))
        losses = Histogram.of(book / (book.max() or 1.0)).tail(book.size)
        self._of_book += checks.tail_warnings(losses, self._request.levels)

    def codes(self, index: int) -> list[str]:
        return [code for code, concerned in self._of_contracts.items() if index in concerned]

    def all(self) -> list[Caveat]:
        warnings = list(self._of_book)
        for code, concerned in self._of_contracts.items():
            order = sorted(concerned, key=self._runner.places.__getitem__)
            message = concerned[order[0]].message
            if self._request.contracts:
                ids = [self._ids[index] for index in order]
                message = f"Contract {ids[0]!r}: {message}" + (
                    f" Likewise {some(ids[1:])}." if ids[1:] else ""
                )
            warnings.append(Caveat(code=code, message=message))
        return checks.distinct(warnings)


def _likeness(contract: Contract) -> tuple[object, ...]:
    """Contracts that agree in this have cushions with about the same tail, so one is judged for all."""
    limits = contract.max_exposure, contract.min_exposure, contract.max_trade is None, contract.locked
    beta = contract.underlying and round(contract.underlying.beta, 1)
    return contract.strategy, contract.rebalancing, round(10 * np.log(contract.maturity)), beta, *limits
