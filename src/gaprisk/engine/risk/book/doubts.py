"""A valuation's warnings. One that concerns many contracts is given once, and names a few of them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.caveats import input_caveats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.risk.book.runner import Runner, power_sums
from gaprisk.engine.risk.book.scenarios import cushion_today
from gaprisk.engine.simulation.doubts import (
    discount_doubts,
    distinct,
    mean_doubts,
    spread_doubts,
    tail_doubts,
)
from gaprisk.engine.statistics.histogram import Histogram, bucket_sums

_NO_CUSHION = Caveat(
    code="no_cushion",
    message="The value is already at or under the floor, so the fee is mostly a loss that has happened.",
)


def _some(ids: Sequence[str]) -> str:
    return ", ".join(map(repr, ids[:3])) + (f" and {len(ids) - 3:,} more" if len(ids) > 3 else "")


class Doubts:
    def __init__(self, runner: Runner, ids: Sequence[str]) -> None:
        self._runner, self._ids = runner, ids
        asked = self._asked = runner.asked
        self._of_book = input_caveats(asked.model, asked.market, priced="price" in asked.outputs)
        self._of_contracts: dict[str, dict[int, Caveat]] = defaultdict(dict)
        if matured := [c.id for place, c in enumerate(asked.contracts or ()) if place not in asked.running]:
            message = f"Matured by {asked.day}, and left out of every figure: {_some(matured)}."
            self._of_book.append(Caveat(code="matured_contracts", message=message))
        judged: dict[tuple[object, ...], list[Caveat]] = {}
        for index, (contract, bond) in enumerate(
            zip(runner.contracts, runner.log_bonds(asked.base), strict=True)
        ):
            self._note(index, contract.caveats())
            if cushion_today(contract, asked.market, bond) <= 0:
                self._note(index, [_NO_CUSHION])
                continue
            alike = _likeness(contract)
            if alike not in judged:
                worlds = map(asked.base.world, asked.measures(asked.model))
                judged[alike] = [
                    caveat
                    for world in worlds
                    for caveat in spread_doubts(world, contract, 0.0, asked.paths, stdevs=False)
                ]
            self._note(index, judged[alike])

    def _note(self, index: int, caveats: Sequence[Caveat]) -> None:
        for caveat in caveats:
            self._of_contracts[caveat.code].setdefault(index, caveat)

    def check_means(self, figure: str, powers: Floats) -> None:
        """`powers` has a column for each contract, and a last one for the book."""
        paths, columns = self._asked.paths, powers.T.tolist()
        for index, contract in enumerate(self._runner.contracts):
            if not isinstance(contract.strategy, Obpi):
                self._note(index, mean_doubts(figure, columns[index], paths))
        if len(columns) > 2:
            self._of_book += mean_doubts(f"book's {figure}", columns[-1], paths)

    def check_discounts(self, tally: Tally) -> None:
        base = self._asked.base
        self._of_book += discount_doubts(tally, base.world("risk_neutral").discount(base.horizon))

    def check_risk(self, powers: Floats, book: Floats) -> None:
        self.check_means("expected loss", np.hstack([powers, power_sums(book[None])]))
        histogram = Histogram(bucket_sums(book / (book.max() or 1.0)), book.size)
        self._of_book += tail_doubts(histogram, self._asked.levels)

    def codes(self, index: int) -> list[str]:
        return [code for code, concerned in self._of_contracts.items() if index in concerned]

    def warnings(self) -> list[Caveat]:
        found = list(self._of_book)
        for code, concerned in self._of_contracts.items():
            order = sorted(concerned, key=self._runner.places.__getitem__)
            message = concerned[order[0]].message
            if self._asked.contracts:
                ids = [self._ids[index] for index in order]
                message = f"Contract {ids[0]!r}: {message}" + (
                    f" Likewise {_some(ids[1:])}." if ids[1:] else ""
                )
            found.append(Caveat(code=code, message=message))
        return distinct(found)


def _likeness(contract: Contract) -> tuple[object, ...]:
    """Contracts that agree in this have cushions with about the same tail, so one is judged for all."""
    limits = contract.max_exposure, contract.min_exposure, contract.max_trade is None, contract.locked
    return contract.strategy, contract.rebalancing, round(10 * np.log(contract.maturity)), *limits
