"""From a valuation's tally to its result."""

import time
from functools import cached_property
from math import fsum
from typing import Any

import numpy as np

from gaprisk.engine.core.plan import Tally, section
from gaprisk.engine.core.results import ENGINE_VERSION, Estimate, Price, Risk, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.risk.book import tails
from gaprisk.engine.risk.book.doubts import Doubts
from gaprisk.engine.risk.book.result import (
    ContractResult,
    ContractRisk,
    ContractTail,
    Contributor,
    Sensitivities,
    StressedFee,
    StressResult,
    Totals,
    ValuationResult,
)
from gaprisk.engine.risk.book.runner import Runner
from gaprisk.engine.risk.book.scenarios import Scenario, cushion_today
from gaprisk.engine.simulation import issuer
from gaprisk.engine.simulation.claims import claims_of
from gaprisk.engine.simulation.doubts import check_finite
from gaprisk.engine.simulation.result import Run
from gaprisk.engine.statistics.moments import estimate

CONTRIBUTORS = 10
_BOOK = -1


def _estimates(values: Floats, errors: Floats) -> list[Estimate]:
    return [estimate(value, error) for value, error in zip(values.tolist(), errors.tolist(), strict=True)]


class Reading:
    """Lists of figures follow the runner's order of contracts. Those of fees end with the book's."""

    def __init__(self, runner: Runner, tally: Tally) -> None:
        check_finite(tally)
        self.runner, self.asked, self.tally = runner, runner.asked, tally
        self.count = len(runner.contracts)
        self.priced, self.risked = "price" in self.asked.outputs, "risk" in self.asked.outputs

    def result(self, seconds: float) -> ValuationResult:
        started, asked, running = time.perf_counter(), self.asked, self.runner.contracts
        doubts = Doubts(self.runner, self._ids)
        if self.priced:
            doubts.check_means("gap fee", self._sums("price/fee"))
            doubts.check_discounts(section("price", self.tally))
        if self.risked and running:
            doubts.check_risk(self._risk_sums[:3], self._book)
        contracts = self._contracts(doubts)
        risk = self._book_risk() if self.risked else None
        return ValuationResult(
            as_of=asked.day,
            totals=Totals(
                running=self.count,
                matured=len(contracts) - self.count,
                value=fsum(contract.value for contract in running),
                guarantee=fsum(contract.guarantee for contract in running),
            ),
            aggregation=asked.aggregation,
            price=self._price(_BOOK),
            risk=risk,
            sensitivities=self._sensitivities(_BOOK),
            stresses=[self._book_stress(index) for index in range(len(asked.stresses))],
            largest_contributors=self._contributors(),
            contracts=contracts,
            warnings=doubts.warnings(),
            run=Run(
                paths=asked.paths,
                seed=asked.seed,
                seconds=seconds + time.perf_counter() - started,
                engine_version=ENGINE_VERSION,
            ),
        )

    @cached_property
    def _ids(self) -> list[str]:
        book = self.asked.contracts
        return [book[place].id for place in self.runner.places] if book else ["contract"]

    def _sums(self, name: str) -> Floats:
        return self.tally[name] if self.count else np.zeros((3, 1))

    def _means(self, name: str, width: float = 1.0) -> list[Estimate]:
        sums, squares, _ = self._sums(name)
        return _estimates(*tails.mean_and_error(sums / width, squares / width**2, self.asked.paths))

    @cached_property
    def _fees(self) -> list[Estimate]:
        return self._means("price/fee")

    def _price(self, index: int) -> Price | None:
        return Price(gap_fee=self._fees[index]) if self.priced else None

    @cached_property
    def _slopes(self) -> dict[str, list[Estimate]]:
        return {slope.name: self._means(f"{slope.name}/change", slope.width) for slope in self.asked.slopes}

    def _sensitivities(self, index: int) -> Sensitivities | None:
        if not self.asked.sensitivities:
            return None
        return Sensitivities(**{name: figures[index] for name, figures in self._slopes.items()})

    @cached_property
    def _book(self) -> Floats:
        return self.tally["risk/book"] if self.count else np.zeros(self.asked.paths)

    @cached_property
    def _risk_sums(self) -> Floats:
        return np.hstack([self.tally[f"risk/sums {number}"] for number in range(len(self.runner.slices))])

    @cached_property
    def _contributions(self) -> list[list[Estimate]]:
        return [_estimates(*figures) for figures in self.runner.contributions(self._book)]

    def _tail(self, losses: Floats) -> list[Tail]:
        falling, found = np.sort(losses)[None, ::-1], []
        for level in self.asked.levels:
            at_risk, shortfall = _estimates(*tails.tail_figures(falling, level, losses.size).reshape(2, 2).T)
            found.append(Tail(level=level, value_at_risk=at_risk, expected_shortfall=shortfall))
        return found

    def _book_risk(self) -> Risk:
        book, unit = self._book, float(self._book.max()) or 1.0
        breached = self.tally["risk/breached max"] if self.count else book
        tally = issuer.tally_risk(claims_of(Ends(book, book / unit, breached - 1, {})))
        risk = issuer.read_risk(tally, unit, self.asked.model.risk_measure, self.asked.levels)
        return risk.model_copy(update={"tail": self._tail(book), "breach_shortfall": None})

    def _contributors(self) -> list[Contributor]:
        if not (self.risked and self.count):
            return []
        level = max(self.asked.levels)
        parts = self._contributions[self.asked.levels.index(level)]
        total = fsum(part.value for part in parts)
        ranked = sorted(range(self.count), key=lambda i: (-parts[i].value, self.runner.places[i]))
        return [
            Contributor(id=self._ids[i], level=level, contribution=parts[i], share=parts[i].value / total)
            for i in ranked[:CONTRIBUTORS]
            if parts[i].value > 0
        ]

    def _contract_risks(self) -> list[ContractRisk]:
        paths, (total, squares, _, losses, breaches) = self.asked.paths, self._risk_sums
        lost, breached, expected = (
            _estimates(*tails.mean_and_error(*sums, paths))
            for sums in ((losses, losses), (breaches, breaches), (total, squares))
        )
        figures = np.hstack([self.tally[f"risk/tails {number}"] for number in range(len(self.runner.slices))])
        by_level = [
            [
                ContractTail(
                    level=level, value_at_risk=at_risk, expected_shortfall=shortfall, contribution=part
                )
                for at_risk, shortfall, part in zip(
                    _estimates(*rows.T[:2]), _estimates(*rows.T[2:]), parts, strict=True
                )
            ]
            for level, rows, parts in zip(self.asked.levels, figures, self._contributions, strict=True)
        ]
        return [
            ContractRisk(
                loss_probability=lost[i],
                breach_probability=breached[i],
                expected_loss=expected[i],
                tail=[tail[i] for tail in by_level],
            )
            for i in range(self.count)
        ]

    def _shocked(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Each contract's change of value, and its cushion, just after the shock."""
        runner = self.runner
        after = zip(runner.after(scenario.move), runner.log_bonds(scenario), strict=True)
        cushions = np.array([cushion_today(contract, scenario.market, bond) for contract, bond in after])
        exposures = [(c.exposure or 0.0) for c in runner.held] if scenario.move else [0.0] * self.count
        return scenario.move * np.array(exposures) + 0.0, cushions

    @cached_property
    def _stresses(self) -> list[tuple[list[StressedFee], int]]:
        """For each scenario: the fees, and the number of contracts that are at or under their floor."""
        found = []
        for index, (stress, scenario) in enumerate(
            zip(self.asked.stresses, self.asked.stressed, strict=True)
        ):
            changes, cushions = self._shocked(scenario)
            columns: dict[str, list[Any]] = {
                name: [*amounts.tolist(), fsum(amounts)]
                for name, amounts in (
                    ("value_change", changes),
                    ("immediate_shortfall", np.maximum(-cushions, 0)),
                )
            }
            if self.priced:
                columns["gap_fee"] = self._means(f"stress {index}/fee")
                columns["gap_fee_change"] = self._means(f"stress {index}/change")
            fees = [
                StressedFee(name=stress.name, **{name: column[i] for name, column in columns.items()})
                for i in range(self.count + 1)
            ]
            found.append((fees, int((cushions <= 0).sum())))
        return found

    def _book_stress(self, index: int) -> StressResult:
        fees, breached = self._stresses[index]
        figures = dict(fees[_BOOK])
        if self.risked:
            names = [f"stress {index}/book {block}" for block in range(self.runner.block_count)]
            losses = np.concatenate([self.tally[name] for name in names]) if self.count else self._book
            mean, error = tails.mean_and_error(losses.sum(), (losses * losses).sum(), losses.size)
            figures |= {"expected_loss": estimate(float(mean), float(error)), "tail": self._tail(losses)}
        return StressResult(**figures, breached_contracts=breached)

    def _contracts(self, doubts: Doubts) -> list[ContractResult]:
        runner, book = self.runner, self.asked.contracts
        risks = self._contract_risks() if self.risked and self.count else [None] * self.count
        bonds = np.exp(runner.log_bonds(self.asked.base)).tolist()
        running = {
            place: ContractResult(
                id=self._ids[i],
                status="running",
                maturity_date=book[place].maturity_date if book else None,
                value=contract.value,
                guarantee=contract.guarantee,
                maturity=contract.maturity,
                discount_factor=bonds[i],
                price=self._price(i),
                risk=risks[i],
                sensitivities=self._sensitivities(i),
                stresses=[fees[i] for fees, _ in self._stresses],
                warning_codes=doubts.codes(i),
            )
            for i, (place, contract) in enumerate(zip(runner.places, runner.contracts, strict=True))
        }
        if not book:
            return [running[0]]
        return [
            running.get(place)
            or ContractResult(
                id=c.id, status="matured", maturity_date=c.maturity_date, value=c.value, guarantee=c.guarantee
            )
            for place, c in enumerate(book)
        ]
