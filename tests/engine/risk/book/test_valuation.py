from math import exp, fsum

import numpy as np
import pytest

from gaprisk.engine.core.accumulator import merge, pack, unpack
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.risk.book import run, runner
from gaprisk.engine.risk.book.batch import Batch, Kind
from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.simulation.request import Simulation
from tests.engine.risk.book.cases import (
    HAWKES,
    MERTON,
    SETTING,
    TERMS,
    TIPP,
    VASICEK,
    assert_near,
    dated,
    valuation,
    value,
)

MIXED = [
    dated("plain", 700),
    dated("gone", 0),
    dated("tipp", 400, **TIPP),
    dated("large", 333, value=5100, guarantee=5000, rebalancing="weekly", max_exposure=None),
    dated("locked", 500, value=95, locked=True),
    dated("obpi", 900, strategy={"type": "obpi"}),
    dated("mix", 200, strategy={"type": "constant_mix", "weight": 0.6}),
]


@pytest.mark.parametrize(
    ("setting", "terms"),
    [({"model": HAWKES}, {}), ({}, TIPP), ({"market": {"rate": VASICEK}}, {})],
    ids=["hawkes", "tipp", "vasicek"],
)
def test_a_book_of_one_is_a_simulation(setting, terms):
    book = value(**setting, contracts=[dated(1, 800, **terms)], paths=60_000, aggregation="undiscounted")
    request = SETTING | setting | {"contract": TERMS | terms | {"maturity": book.contracts[0].maturity}}
    alone = simulate(
        Simulation.model_validate(request | {"paths": 60_000, "seed": 2, "variance_reduction": False}), 1
    )
    for result in book, book.contracts[0]:
        assert_near(result.price.gap_fee, alone.price.gap_fee)
        for name in "loss_probability", "breach_probability", "expected_loss":
            assert_near(getattr(result.risk, name), getattr(alone.risk, name))
        for own, other in zip(result.risk.tail, alone.risk.tail, strict=True):
            assert_near(own.value_at_risk, other.value_at_risk)
            assert_near(own.expected_shortfall, other.expected_shortfall)


@pytest.mark.parametrize(
    "market",
    [
        {"rate": 0.02, "reserve_yield": 0.01, "borrowing_spread": 0.02},
        {"rate": {"type": "curve", "maturities": [0.5, 3], "zero_rates": [0.01, 0.04]}},
    ],
)
def test_many_contracts_in_one_call_end_as_each_does_alone(market):
    terms = [{}, {"max_exposure": None}, {"locked": True, "value": 99}, {"value": 90}, {"guarantee": 0}]
    terms += [{"exposure": 70, "trades_today": False}, {"exposure": 70, "trades_today": False, "band": 0.1}]
    terms += [{"management_fee": 0.02}, {"management_fee": 0.01, "locked": True}]
    terms += [{"strategy": {"type": "tipp", "multiplier": 5, "protection": 0.9}, "peak_value": 112}]
    terms += [{"execution_lag": 2, "transaction_cost": 0.01, "exposure": 30, "max_trade": 0.1}]
    book = runner.BookRunner(
        valuation(market=market, contracts=[dated(i, 200 * i + 9, **t) for i, t in enumerate(terms)])
    )
    sample = book.paths(book.valuation.base, "risk_neutral", 0)
    for batch in book.batches:
        together, alone = (
            batch.losses(sample),
            Batch(batch.products, batch.counts, book.grid, Kind.DRIVEN).losses(sample),
        )
        np.testing.assert_allclose(together.amounts, alone.amounts, rtol=1e-9, atol=1e-10)
        assert (together.breached == alone.breached).all()
        assert 0 < together.breached.mean() < 1
    assert [batch.kind for batch in book.batches] == [Kind.PLAIN, Kind.FULL]


@pytest.mark.parametrize("rate", [0.02, VASICEK], ids=["constant", "vasicek"])
def test_every_figure_against_the_whole_table_of_losses(rate, monkeypatch):
    monkeypatch.setattr(runner, "shared_path_count", lambda _: 256)
    request = valuation(contracts=MIXED, market={"rate": rate}, paths=3001, levels=[0.5, 0.99, 0.9999])
    plan = run.ValuationPlan(request)
    result, book = plan.run(1), plan.runner
    samples = [book.paths(request.base, "real_world", block) for block in range(book.block_count)]
    losses = np.block([[batch.losses(sample).amounts for sample in samples] for batch in book.batches])
    rows = [result.contracts[place] for place in book.places]
    present = losses * np.array([row.discount_factor for row in rows])[:, None]
    total = present.sum(axis=0)

    def assert_tail(tail, sample):
        at_risk = np.quantile(sample, tail.level, method="inverted_cdf")
        shortfall = at_risk + np.maximum(sample - at_risk, 0).mean() / (1 - tail.level)
        assert (tail.value_at_risk.value, tail.expected_shortfall.value) == pytest.approx(
            (at_risk, shortfall)
        )

    for index, tail in enumerate(result.risk.tail):
        assert_tail(tail, total)
        parts = [row.risk.tail[index].contribution.value for row in rows]
        assert fsum(parts) == pytest.approx(tail.expected_shortfall.value, rel=1e-12)
        weights = np.clip((1 - tail.level) * 3001 - np.arange(3001), 0, 1)
        assert parts == pytest.approx(present[:, np.argsort(-total)] @ weights / weights.sum())
        for row, own in zip(rows, losses, strict=True):
            assert_tail(row.risk.tail[index], own)
    assert result.risk.expected_loss.value == pytest.approx(total.mean())
    assert sum(result.risk.distribution.probabilities) == pytest.approx((total > 0).mean())
    assert result.price.gap_fee.value == pytest.approx(sum(row.price.gap_fee.value for row in rows))


def test_matured_locked_and_riskless_contracts():
    result = value(contracts=MIXED, paths=500)
    by_id = {contract.id: contract for contract in result.contracts}
    assert list(by_id) == [contract["id"] for contract in MIXED]
    assert (by_id["gone"].status, by_id["gone"].price, result.totals.matured) == ("matured", None, 1)
    assert by_id["locked"].price.gap_fee.value == pytest.approx(
        100 * exp(-0.02 * by_id["locked"].maturity) - 95
    )
    assert by_id["locked"].warning_codes == ["no_cushion"]
    assert by_id["obpi"].price.gap_fee.value == 0
    assert {"matured_contracts", "thin_tail"} <= {warning.code for warning in result.warnings}
    empty = value(contracts=[dated(1, -3)], sensitivities=True, stresses=[{"name": "a", "crash": 0.5}])
    assert empty.price.gap_fee.value == empty.stresses[0].tail[0].expected_shortfall.value == 0


def test_contributions_sum_when_paths_tie():
    # The locked contract's loss is certain, so most paths share the VaR.
    result = value(contracts=[MIXED[4], dated("safe", 30)], paths=1000, levels=[0.5])
    parts = [contract.risk.tail[0].contribution.value for contract in result.contracts]
    assert parts[0] == pytest.approx(result.contracts[0].price.gap_fee.value)
    assert fsum(parts) == pytest.approx(result.risk.tail[0].expected_shortfall.value, rel=1e-12)


def test_the_same_bits_on_any_threads_and_workers(monkeypatch):
    monkeypatch.setattr(run, "_SMALL_JOB", 0)
    monkeypatch.setattr(run, "_CHUNK_WORK", 1)
    request = valuation(
        contracts=MIXED, paths=4500, sensitivities=True, stresses=[{"name": "a", "crash": 0.2}]
    )
    plan = run.ValuationPlan(request)
    assert plan.part_count > 2
    parts = {
        part: pack(run.ValuationPlan(request).run_part(part, 2)) for part in reversed(range(plan.part_count))
    }
    spread = run.ValuationPlan(request).finish(merge(unpack(parts[part]) for part in sorted(parts)), 0)
    dumps = [each.model_dump_json(exclude={"run"}) for each in (plan.run(1), plan.run(3), spread)]
    assert dumps[0] == dumps[1] == dumps[2]


def test_a_large_books_fees_match_the_grid():
    request = valuation(
        contracts=[dated(days, days) for days in range(100, 730, 2)], outputs=["price"], paths=30_000
    )
    for contract in run.value_book(request, 1).contracts[::100]:
        grid = gap_risk(
            GapRisk.model_validate(SETTING | {"contract": TERMS | {"maturity": contract.maturity}})
        )
        assert_near(contract.price.gap_fee, grid.price.gap_fee)


def test_a_cushion_that_fades_away_is_no_breach():
    model = {"type": "jump_diffusion", "volatility": 0, "real_world": {"type": "drift", "drift": -20}}
    fading = dated(
        1, 3650, rebalancing="daily", max_exposure=None, strategy={"type": "cppi", "multiplier": 10}
    )
    assert value(contracts=[fading], model=model, paths=2).risk.breach_probability.value == 0


def test_heavy_tails_are_warned_about_and_overflow_is_refused():
    wild = dated(1, 1800, max_exposure=None, strategy={"type": "cppi", "multiplier": 12})
    assert (
        "heavy_tail"
        in value(contracts=[wild], model=MERTON | {"volatility": 0.3}, paths=500).contracts[0].warning_codes
    )
    model = MERTON | {"real_world": {"type": "drift", "drift": 12}}
    with pytest.raises(NumericalError):
        value(
            contracts=[wild | {"strategy": {"type": "cppi", "multiplier": 1000}, "rebalancing": "daily"}],
            model=model,
            paths=50,
        )


def test_a_valuation_can_be_copied_with_changes():
    later = valuation(contracts=MIXED).replace(as_of="2027-06-01")
    assert len(later.running) == 2
