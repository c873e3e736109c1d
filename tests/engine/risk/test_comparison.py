import pytest

from gaprisk import SimulatedSweep, simulate_sweep
from gaprisk.engine.risk.comparison import Comparison, compare
from tests.engine.simulation.reference import HAWKES, MERTON, contract, cppi, figure
from tests.engine.simulation.runs import assert_honest, assert_near, exact

MARKET = {"rate": 0.01}


def compared(asset, contracts, paths, seed=1, threads=1):
    return compare(
        Comparison(model=asset, market=MARKET, contracts=contracts, paths=paths, seed=seed, levels=[0.95]),
        threads,
    )


def test_each_calendar_and_maturity_gets_its_own_right_answer():
    contracts = [
        contract(),
        contract(rebalancing="weekly", maturity=1.3),
        contract(rebalancing={"per_year": 5}),
    ]
    result = compared(MERTON, contracts, 40_000)
    for terms, figures in zip(contracts, result.contracts, strict=True):
        answer = exact({"model": MERTON, "market": MARKET, "contract": terms})
        assert_near(figures.price.gap_fee, answer.price.gap_fee.value)
        assert_near(figures.risk.breach_probability, answer.risk.breach_probability.value)


def test_differences_have_honest_errors_that_gain_from_the_shared_paths():
    terms = {"rebalancing": "quarterly", "maturity": 2, "guarantee": 0.9, "max_exposure": 1}
    contracts = [contract(strategy=cppi(m), **terms) for m in (5, 5.5)]
    first, second = (
        exact({"model": MERTON, "market": MARKET, "contract": c}, levels=[0.95]).model_dump()
        for c in contracts
    )
    paths = [
        "price.gap_fee",
        "risk.loss_probability",
        "risk.tail.0.value_at_risk",
        "risk.tail.0.expected_shortfall",
    ]
    truths = {
        f"differences.0.{p.split('.', 1)[1]}": figure(second, p)["value"] - figure(first, p)["value"]
        for p in paths
    }
    results = [compared(MERTON, contracts, 8000, seed) for seed in range(100)]
    assert_honest(results, truths)
    assert (
        results[0].differences[0].gap_fee.standard_error
        < results[0].contracts[0].price.gap_fee.standard_error / 2
    )


def test_equal_contracts_do_not_differ_on_any_number_of_threads():
    one, two = (compared(HAWKES, [contract(), contract()], 10_000, threads=n) for n in (1, 2))
    assert one.contracts == two.contracts
    difference = one.differences[0]
    assert (difference.gap_fee.value, difference.outperformance_probability.value) == (0, 0)
    assert difference.gap_fee.standard_error < 1e-10


@pytest.mark.parametrize("market", [MARKET, MARKET | {"reserve_yield": 0.02}])
def test_the_continuous_points_of_a_sweep_share_their_paths(market):
    setting = {
        "model": MERTON,
        "market": market,
        "contract": contract(rebalancing="continuous", max_exposure=None, maturity=1),
    }
    vary = {"type": "multiplier", "values": [6, 6.001, 7]}
    result = simulate_sweep(SimulatedSweep(**setting, vary=vary, paths=20_000, seed=1), 1)
    first, second, _ = (point.risk.breach_probability for point in result.points)
    assert 0 <= second.value - first.value < first.standard_error / 5
    assert_near(
        first,
        exact(
            setting | {"contract": setting["contract"] | {"strategy": cppi(6)}}
        ).risk.breach_probability.value,
    )
    assert result.warnings == []
