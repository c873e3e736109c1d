"""The fair charge: the lowest rate at which the income is worth the gap fee.

It is found on the request's own random numbers, by pricing it again and again. The request then runs at it.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from gaprisk.engine.core.plan import Answer, Plan, Progress
from gaprisk.engine.core.results import Caveat, Estimate, Price
from gaprisk.engine.products.contract import Contract

NO_FAIR_CHARGE = Caveat(
    code="no_fair_charge",
    message="No yearly charge earns as much as the gap fee, since a fund that is locked or has no cushion "
    "pays none. The other figures are without a charge.",
)
Rates = Mapping[int, float]
"""Charges, by the contract's place in its request."""

_PILOT_PATHS = 8192
_LEAST, _FIRST, _MOST = 1e-300, 1e-4, 1.0  # at exactly 0, a contract could be run on other paths
_TOLERANCE = 0.05  # in standard errors of the net value; one more step is taken from there


def is_fair(contract: Any) -> bool:
    return bool(contract.guarantee_charge == "fair")


def charged(contracts: Sequence[Any], rates: Rates) -> tuple[Any, ...]:
    return tuple(
        contract.model_copy(update={"guarantee_charge": rates[place]}) if place in rates else contract
        for place, contract in enumerate(contracts)
    )


class _Root:
    """The search for the first rate at which one contract's net value is 0."""

    def __init__(self) -> None:
        self.rate, self.slope, self.error, self.exists = _LEAST, 0.0, 0.0, True
        self.restart()

    def restart(self) -> None:
        """On other paths, all that holds is a guess of the rate and of the slope."""
        self.low, self.high, self.done = 0.0, inf, not self.exists
        self._last: tuple[float, float] | None = None

    def learn(self, net_value: Estimate) -> None:
        rate, net, self.error = self.rate, net_value.value, net_value.standard_error or 0.0
        self.low, self.high = (rate, self.high) if net > 0 else (self.low, rate)
        # A path that locks a date sooner makes a small step, so a slope needs rates that are well apart.
        if self._last and abs(rate - self._last[0]) > 0.03 * rate:
            self.slope = (net - self._last[1]) / (rate - self._last[0])
        first, self._last = self._last is None and not self.slope, (rate, net)
        guess = rate - net / self.slope if self.slope < 0 else inf
        close = abs(net) <= _TOLERANCE * self.error or abs(guess - rate) <= 1e-7 * rate
        self.done = not first and (close or self.high - self.low <= 1e-7 * rate or self.high <= _LEAST)
        if first:
            self.rate = _FIRST
        elif self.done:
            self.rate = max(min(guess, self.high), self.low, _LEAST) if guess < inf else rate
        elif self.high < inf:
            self.rate = max(guess if self.low <= guess < self.high else (self.low + self.high) / 2, _LEAST)
        elif rate < _MOST:
            # Short steps, so as not to pass over the lowest root.
            self.rate = min(guess, max(4 * rate, 0.005), _MOST)
        else:
            self.rate, self.exists, self.done = 0.0, False, True


class FairPlan(Plan[Answer]):
    """One part, since each run waits for the last. A subclass says how its request is run at given rates."""

    chunk_count = 1

    def __init__(self, contracts: Mapping[int, Contract]) -> None:
        self.places = [place for place, contract in contracts.items() if is_fair(contract)]

    @abstractmethod
    def plan(self, rates: Rates, paths: int, *, price_only: bool) -> Plan[Answer]: ...

    @abstractmethod
    def paths(self, rates: Rates) -> int:
        """As many as the request wants, at about these rates."""

    @abstractmethod
    def figures(self, result: Answer, place: int) -> Any:
        """The part of the result that holds a contract's `price`."""

    @abstractmethod
    def annotated(self, result: Answer, charges: Mapping[int, Estimate | None]) -> Answer: ...

    def run_chunk(self, index: int) -> Any:
        return self.run_part(index, 1)

    def run_part(self, part: int, threads: int | None = None, progress: Progress | None = None) -> Any:
        roots, shown = {place: _Root() for place in self.places}, 0.0

        def rates() -> Rates:
            return {place: root.rate for place, root in roots.items()}

        def run(paths: int, share: float, *, price_only: bool) -> tuple[Plan[Answer], Any]:
            """`share` is of the progress that is left."""
            nonlocal shown
            plan, start, width = self.plan(rates(), paths, price_only=price_only), shown, share * (1 - shown)
            shown += width
            return plan, plan.run_parts(threads, progress and (lambda done: progress(start + width * done)))

        def solve(paths: int, share: float) -> None:
            for _ in range(40):
                if all(root.done for root in roots.values()):
                    break
                plan, sums = run(paths, share, price_only=True)
                result = plan.finish(sums, 0.0)
                for place, root in roots.items():
                    if not root.done:
                        root.learn(self.figures(result, place).price.net_value)

        pilot = min(self.paths(rates()), _PILOT_PATHS)
        solve(pilot, 0.01)
        if (paths := self.paths(rates())) != pilot:
            for root in roots.values():
                root.restart()
            solve(paths, 0.25)
        charges = [(r.rate, r.error / abs(r.slope) if r.slope else 0.0, r.exists) for r in roots.values()]
        return {"charges": np.array(charges), "paths": paths, "sums": run(paths, 1.0, price_only=False)[1]}

    def finish(self, sums: Any, seconds: float) -> Answer:
        solved = dict(zip(self.places, sums["charges"].tolist(), strict=True))
        plan = self.plan({place: row[0] for place, row in solved.items()}, sums["paths"], price_only=False)
        charges = {
            place: Estimate(value=rate * (rate > _LEAST), standard_error=error) if exists else None
            for place, (rate, error, exists) in solved.items()
        }
        return self.annotated(plan.finish(sums["sums"], seconds), charges)


def with_charge(figures: Any, charge: Estimate | None) -> Any:
    """A contract's figures, with the rate that they are at. A request for risk alone gets it too."""
    price = (figures.price or Price(gap_fee=None)).model_copy(update={"fair_charge": charge})
    changes: dict[str, Any] = {"price": price}
    if charge is None and hasattr(figures, "warnings"):
        changes["warnings"] = [*figures.warnings, NO_FAIR_CHARGE]
    elif charge is None:
        changes["warning_codes"] = [*figures.warning_codes, NO_FAIR_CHARGE.code]
    return figures.model_copy(update=changes)


def sized(paths: int, *, price_only: bool) -> dict[str, Any]:
    """The changes that make a request one of the search's runs."""
    return {"paths": paths} | ({"outputs": ("price",), "by_year": False} if price_only else {})
