"""From a valuation's sums to its result."""

import time
from collections.abc import Sequence
from functools import cache, cached_property, partial
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from gaprisk.engine.core.accumulator import Columns
from gaprisk.engine.core.results import ENGINE_VERSION, Estimate, Price, Risk, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.weekdays import date_after
from gaprisk.engine.products.position import Product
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
from gaprisk.engine.risk.book.runner import BookRunner, FeeSums, RiskSums
from gaprisk.engine.risk.book.warnings import BookWarnings
from gaprisk.engine.simulation.issuer import IssuerSums, year_flows
from gaprisk.engine.simulation.loss_samples import LossSamples
from gaprisk.engine.simulation.result import Run
from gaprisk.engine.statistics.moments import PowerSums, estimate, estimates, mean_and_error
from gaprisk.engine.statistics.tails import SampleTail

CONTRIBUTORS = 10
_BOOK = -1


class BookSums(NamedTuple):
    """Each is empty if it was not asked for, or if no contract is running."""

    price: Sequence[FeeSums] = ()
    risk: Sequence[RiskSums] = ()
    bumped_fees: Sequence[FeeSums] = ()
    stressed_fees: Sequence[FeeSums] = ()
    stressed_losses: Sequence[Columns] = ()
    price_by_year: Sequence[PowerSums] = ()
    risk_by_year: Sequence[PowerSums] = ()


class ValuationReport:
    """Lists of figures follow the runner's order of contracts. Those of fees end with the book's."""

    def __init__(self, runner: BookRunner, sums: BookSums) -> None:
        self.runner, self.request, self.sums = runner, runner.valuation, sums
        self.count = len(runner.products)
        self.priced, self.risked = "price" in self.request.outputs, "risk" in self.request.outputs
        self._date_after = cache(partial(date_after, self.request.day))
        self._book = sums.risk[0].losses if sums.risk else np.zeros(self.request.paths)

    def result(self, seconds: float) -> ValuationResult:
        started, request, warnings = time.perf_counter(), self.request, BookWarnings(self.runner, self._ids)
        for price in self.sums.price:
            warnings.check_price(price)
        for sums in self.sums.risk:
            warnings.check_risk(sums)
        contracts = self._contracts(warnings)
        running = [contract for contract in contracts if contract.status == "running"]
        risk = self._book_risk() if self.risked else None
        return ValuationResult(
            as_of=request.day,
            totals=Totals(
                running=sum(contract.count for contract in running),
                matured=sum(contract.count for contract in contracts if contract.status == "matured"),
                value=fsum(contract.value for contract in running),
                guarantee=fsum(contract.guarantee for contract in running),
            ),
            aggregation=request.aggregation,
            price=self._price(_BOOK),
            risk=risk,
            sensitivities=self._sensitivities(_BOOK),
            stresses=[self._book_stress(index) for index in range(len(request.stresses))],
            largest_contributors=self._contributors(),
            contracts=contracts,
            warnings=warnings.all(),
            run=Run(
                paths=request.paths,
                seed=request.seed,
                seconds=seconds + time.perf_counter() - started,
                engine_version=ENGINE_VERSION,
            ),
        )

    @cached_property
    def _ids(self) -> list[str]:
        book = self.request.contracts
        return [book[place].id for place in self.runner.places] if book else ["contract"]

    def _means(self, sums: Sequence[FeeSums], index: int, name: str, unit: float = 1.0) -> list[Estimate]:
        return getattr(sums[index], name).means(unit) if sums else [estimate(0.0, 0.0)]

    @cached_property
    def _fees(self) -> list[Estimate]:
        return self._means(self.sums.price, 0, "fee")

    def _price(self, index: int) -> Price | None:
        if not self.priced:
            return None
        figures: dict[str, Any] = {
            name: each[index] for name, each in self._charges.items() if self._charged(index)
        }
        if index == _BOOK and self.sums.price_by_year:
            figures["by_year"] = year_flows(self.sums.price_by_year[0])
        return Price(gap_fee=self._fees[index], **figures)

    def _charged(self, index: int) -> bool:
        if index in (_BOOK, self.count):
            return self.runner.any_charged
        return bool(self.runner.products[index].contract.guarantee_charge)

    @cached_property
    def _charges(self) -> dict[str, list[Estimate]]:
        names = {"charge_income": "income", "net_value": "net_value"} if self.runner.any_charged else {}
        return {field: self._means(self.sums.price, 0, name) for field, name in names.items()}

    @cached_property
    def _derivatives(self) -> dict[str, list[Estimate]]:
        bumps = enumerate(self.request.bumps)
        return {
            bump.name: self._means(self.sums.bumped_fees, n, "change", 1 / bump.width) for n, bump in bumps
        }

    def _sensitivities(self, index: int) -> Sensitivities | None:
        if not self.request.sensitivities:
            return None
        return Sensitivities(**{name: figures[index] for name, figures in self._derivatives.items()})

    @cached_property
    def _contributions(self) -> list[list[Estimate]]:
        return [estimates(*figures) for figures in self.runner.contributions(self._book)]

    def _tail(self, losses: Floats) -> list[Tail]:
        return list(map(SampleTail.of(losses).tail, self.request.levels))

    def _book_risk(self) -> Risk:
        book, unit = self._book, float(self._book.max()) or 1.0
        breaches = self.sums.risk[0].breaches if self.count else book
        sums = IssuerSums.of(LossSamples.of(book / unit, np.minimum(breaches - 1, 0)))
        risk = sums.risk(unit, self.request.model.risk_measure, self.request.levels)
        years = year_flows(self.sums.risk_by_year[0]) if self.sums.risk_by_year else None
        return risk.model_copy(update={"tail": self._tail(book), "breach_shortfall": None, "by_year": years})

    def _contributors(self) -> list[Contributor]:
        if not (self.risked and self.count):
            return []
        level = max(self.request.levels)
        parts = self._contributions[self.request.levels.index(level)]
        total = fsum(part.value for part in parts)
        ranked = sorted(range(self.count), key=lambda i: (-parts[i].value, self.runner.places[i]))
        return [
            Contributor(id=self._ids[i], level=level, contribution=parts[i], share=parts[i].value / total)
            for i in ranked[:CONTRIBUTORS]
            if parts[i].value > 0
        ]

    def _contract_risks(self) -> list[ContractRisk]:
        paths, (total, squares, _, losses, breaches) = self.request.paths, self.sums.risk[0].sums.joined()
        lost, breached, expected = (
            estimates(*mean_and_error(*sums, paths))
            for sums in ((losses, losses), (breaches, breaches), (total, squares))
        )
        figures = self.sums.risk[0].tails.joined()
        by_level = [
            [
                ContractTail(
                    level=level, value_at_risk=at_risk, expected_shortfall=shortfall, contribution=part
                )
                for at_risk, shortfall, part in zip(
                    estimates(*rows[0]), estimates(*rows[1]), parts, strict=True
                )
            ]
            for level, rows, parts in zip(self.request.levels, figures, self._contributions, strict=True)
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

    @cached_property
    def _stresses(self) -> list[tuple[list[StressedFee], int]]:
        """For each scenario: the fees, and the number of contracts that are at or under their floor."""
        runner, stresses = self.runner, []
        for index, (stress, scenario) in enumerate(
            zip(self.request.stresses, self.request.stressed, strict=True)
        ):
            shocked, market_model = (
                runner.shocked(scenario, runner.products),
                scenario.market_model("risk_neutral"),
            )
            cushions = np.array(
                [each.cushion(market_model.log_discount(each.contract.maturity)) for each, _ in shocked]
            )
            amounts = {
                "value_change": [change for _, change in shocked],
                "immediate_shortfall": np.maximum(-cushions, 0),
            }
            columns: dict[str, list[Any]] = {
                name: [*(each * runner.counts).tolist(), fsum(each * runner.counts)]
                for name, each in amounts.items()
            }
            if self.priced:
                columns["gap_fee"] = self._means(self.sums.stressed_fees, index, "fee")
                columns["gap_fee_change"] = self._means(self.sums.stressed_fees, index, "change")
            if self.priced and runner.any_charged:
                for field, name in ("charge_income", "income"), ("net_value_change", "net_value_change"):
                    means = self._means(self.sums.stressed_fees, index, name)
                    columns[field] = [mean if self._charged(i) else None for i, mean in enumerate(means)]
            fees = [
                StressedFee(name=stress.name, **{name: column[i] for name, column in columns.items()})
                for i in range(self.count + 1)
            ]
            stresses.append((fees, int(runner.counts[cushions <= 0].sum())))
        return stresses

    def _book_stress(self, index: int) -> StressResult:
        fees, breached = self._stresses[index]
        figures = dict(fees[_BOOK])
        if self.risked:
            losses = self.sums.stressed_losses[index].joined() if self.count else self._book
            figures |= {"expected_loss": PowerSums.of(losses[None]).means()[0], "tail": self._tail(losses)}
        return StressResult(**figures, breached_contracts=breached)

    def _next_trade(self, product: Product) -> dict[str, Any]:
        """The fields that say when a contract next trades, if it does before maturity."""
        times = product.times[1 - product.contract.trades_today : -1]
        if not (times.size and product.contract.traded):
            return {}
        return {"next_rebalancing": times[0], "next_rebalancing_date": self._date_after(times[0])}

    def _contracts(self, warnings: BookWarnings) -> list[ContractResult]:
        runner, book, base = (
            self.runner,
            self.request.contracts,
            self.request.base.market_model("risk_neutral"),
        )
        risks = self._contract_risks() if self.sums.risk else [None] * self.count
        bonds = np.exp(
            base.log_discounts(np.array([each.contract.maturity for each in runner.products]))
        ).tolist()
        running = {
            place: ContractResult(
                id=self._ids[i],
                status="running",
                maturity_date=book[place].maturity_date if book else None,
                count=int(count),
                value=product.contract.value * count,
                guarantee=product.contract.guarantee * count,
                maturity=product.contract.maturity,
                **self._next_trade(product),
                discount_factor=bonds[i],
                price=self._price(i),
                risk=risks[i],
                sensitivities=self._sensitivities(i),
                stresses=[fees[i] for fees, _ in self._stresses],
                warning_codes=warnings.codes(i),
            )
            for i, (place, product, count) in enumerate(
                zip(runner.places, runner.products, runner.counts, strict=True)
            )
        }
        if not book:
            return [running[0]]
        return [
            running.get(place)
            or ContractResult(
                id=row.id,
                status="matured",
                maturity_date=row.maturity_date,
                count=row.count,
                value=row.value * row.count,
                guarantee=row.guarantee * row.count,
            )
            for place, row in enumerate(book)
        ]
