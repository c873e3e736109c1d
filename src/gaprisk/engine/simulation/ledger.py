"""One contract's figures under one measure: what is tallied from its paths, and how that is read."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.products.legs import unit_of
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.simulation import claims as row
from gaprisk.engine.simulation import doubts, issuer
from gaprisk.engine.simulation.claims import Claims, claims_of
from gaprisk.engine.simulation.investor import Investor
from gaprisk.engine.simulation.request import Output
from gaprisk.engine.simulation.world import World
from gaprisk.engine.statistics.moments import cross_products


class Ledger:
    def __init__(self, world: World, contract: Contract, outputs: set[Output], slope: float = 0.0) -> None:
        """`slope` is that of the tilt under which half of the paths are drawn, if they are."""
        self.world, self.contract, self.outputs, self.slope = world, contract, outputs, slope
        self.bond = world.discount(contract.maturity)
        self.investor = Investor(contract, self.bond, weighted=slope != 0)

    def tally(
        self,
        ends: Ends,
        discounts: Floats | None = None,
        weights: Floats | float = 1.0,
        claims: Claims | None = None,
        *,
        tilted: bool = False,
    ) -> Tally:
        """`discounts` are the paths' own, where rates are random. `claims` replace what `ends` give."""
        tally: Tally = {}
        if discounts is not None:
            tally["discount"] = cross_products(discounts[None])
        if "price" in self.outputs:
            losses = claims.rows[row.LOSS] if claims else ends.loss * weights
            tally |= issuer.tally_price(losses * (self.bond if discounts is None else discounts))
        if "risk" in self.outputs:
            tally |= issuer.tally_risk(claims or claims_of(ends, weights))
            tally |= self.investor.tally_means(ends, weights)
            if not tilted:
                tally |= self.investor.tally_shape(ends)
        return tally

    def read(self, tally: Tally, levels: Sequence[float], paths: int) -> tuple[dict[str, Any], list[Caveat]]:
        """The parts of the result that this measure gives, and the warnings about them."""
        doubts.check_finite(tally)
        unit, parts = unit_of(self.contract), dict[str, Any]()
        may_lose = not isinstance(self.contract.strategy, Obpi)
        found = self.contract.caveats() + doubts.discount_doubts(tally, self.bond)
        if "price" in self.outputs:
            parts["price"] = issuer.read_price(tally, unit)
            found += doubts.mean_doubts("gap fee", tally["fee powers"], paths) if may_lose else []
        if "risk" in self.outputs:
            with np.errstate(over="ignore"):
                parts["risk"] = issuer.read_risk(tally, unit, self.world.measure, levels)
                parts["outcome"] = self.investor.read(tally, levels)
            found += doubts.mean_doubts("expected loss", tally["loss powers"], paths) if may_lose else []
            found += doubts.stdev_doubts(parts["risk"].loss_stdev, parts["outcome"].stdev)
            found += doubts.tail_doubts(issuer.loss_histogram(tally), levels)
        stdevs = "risk" in self.outputs
        return parts, found + doubts.spread_doubts(
            self.world, self.contract, self.slope, paths, stdevs=stdevs
        )


def read_ledgers(
    entries: Iterable[tuple[Ledger, Tally]],
    levels: Sequence[float],
    paths: int,
    caveats: Sequence[Caveat] = (),
) -> dict[str, Any]:
    """The fields of `Figures`, from one contract's ledgers."""
    fields: dict[str, Any] = {"price": None, "risk": None, "outcome": None}
    warnings = list(caveats)
    for ledger, tally in entries:
        parts, found = ledger.read(tally, levels, paths)
        fields |= parts
        warnings += found
    return fields | {"warnings": doubts.distinct(warnings)}
