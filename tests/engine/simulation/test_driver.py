"""The driver's promises: a new model is taught once, and the fast path ends as the driver does."""

from math import exp, log, sqrt
from typing import Literal

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import binom

import gaprisk
from gaprisk.engine.core.accumulator import Columns, merge, pack, unpack
from gaprisk.engine.models.process import AssetModel, AssetProcess
from gaprisk.engine.simulation import paths, sampler, walk
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.statistics.moments import PowerSums
from tests.engine.simulation.reference import HAWKES, REQUESTS, contract, request
from tests.engine.simulation.runs import assert_near, run


class Coin(AssetModel):
    """A price that moves by the same share up or down in each step. It offers nothing but paths."""

    type: Literal["coin"] = "coin"
    volatility: float

    def process(self, measure):
        return _CoinProcess(self.volatility)


class _CoinProcess(AssetProcess):
    def __init__(self, volatility):
        self.volatility = volatility

    def paths(self, setup):
        return _CoinPaths(self.volatility, setup)


class _CoinPaths:
    def __init__(self, volatility, setup):
        self.volatility, self.setup = volatility, setup

    def draw(self, times, shocks=None):
        dt = np.diff(times)[:, None]
        signs = np.sign(self.setup.noise.standard_normal(dt.size * self.setup.n_paths)).reshape(dt.size, -1)
        return self.setup.carry * dt + np.log1p(signs * self.volatility * np.sqrt(dt))


def with_coin(kind, **fields):
    """The request as it would be with Coin named in the union of models."""
    widened = type(kind.__name__, (kind,), {"__annotations__": {"model": Coin}})
    return widened(**{"model": Coin(volatility=0.5), "market": {"rate": 0.03}} | fields)


HELD = contract(maturity=1, strategy={"type": "buy_and_hold", "weight": 1}, max_exposure=None)


def test_a_model_that_only_makes_paths_runs_in_a_simulation_a_comparison_and_a_book():
    ups, move = np.arange(13), 0.5 / sqrt(12)
    put = binom.pmf(ups, 12, 0.5) @ np.maximum(exp(-0.03) - (1 + move) ** ups * (1 - move) ** (12 - ups), 0)
    size = {"paths": 20_000, "seed": 1}
    simulated = gaprisk.simulate(with_coin(gaprisk.Simulation, contract=HELD, **size), 1)
    compared = gaprisk.compare(
        with_coin(gaprisk.Comparison, contracts=[HELD, contract(maturity=1)], **size), 1
    )
    valued = gaprisk.value_book(with_coin(gaprisk.Valuation, contract=HELD, sensitivities=True, **size), 1)
    for result in simulated, compared.contracts[0], valued:
        assert_near(result.price.gap_fee, put)
    assert log(1 - move) > log(1 - 1 / 5)
    assert compared.contracts[1].price.gap_fee.value == 0
    assert valued.sensitivities.volatility.value > 0
    assert valued.sensitivities.jump_size is None


def test_it_is_sampled_plainly_where_others_get_probes_or_a_tilt():
    levered = contract(strategy={"type": "cppi", "multiplier": 6}, max_exposure=None)
    assert (
        gaprisk.simulate(with_coin(gaprisk.Simulation, contract=levered, paths=100), 1).run.variance_reduction
        == []
    )


SHORT_RATE = {
    "type": "vasicek",
    "initial_rate": 0.03,
    "drift_constant": 0,
    "drift_slope": 0,
    "volatility": 0.01,
}


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ({"contract": contract(rebalancing="continuous", max_exposure=None)}, "cannot take this coin model"),
        ({"contract": contract(strategy={"type": "obpi"})}, "coin model has no closed form for OBPI"),
        ({"contract": HELD, "market": {"rate": SHORT_RATE | {"correlation": 0.5}}}, "cannot be correlated"),
    ],
)
def test_a_simulation_refuses_by_name_what_it_does_not_offer(fields, refusal):
    with pytest.raises(ValidationError, match=refusal):
        with_coin(gaprisk.Simulation, **fields)


def test_closed_forms_refuse_it_by_name():
    coin, market = Coin(volatility=0.5), gaprisk.Market(rate=0)
    for answer in (
        lambda: gaprisk.gap_risk(with_coin(gaprisk.GapRisk, contract=contract())),
        lambda: gaprisk.asset_risk(coin, 1.0),
        lambda: gaprisk.price_options(coin, market, 1, [gaprisk.Option(type="put", strike=1, maturity=1)]),
    ):
        with pytest.raises(gaprisk.InputError, match="coin model"):
            answer()


@pytest.mark.parametrize(
    "case",
    [
        REQUESTS["hawkes-normal-daily"],
        REQUESTS["tipp"],
        request(HAWKES, exposure=0.4, trades_today=False, execution_lag=2, transaction_cost=0.01),
        request(HAWKES, strategy={"type": "cppi", "multiplier": 12}, rebalancing="weekly", max_exposure=None),
    ],
    ids=["probes", "tipp", "terms", "tilt"],
)
def test_the_compiled_walk_ends_as_the_driver_does(case, monkeypatch):
    """With the same blocks, they take the same random numbers."""
    compared = []

    def spans(times, *_):
        return (
            (first, min(first + walk.STEPS, times.size - 1)) for first in range(0, times.size - 1, walk.STEPS)
        )

    def driven(fund, asset, accruals, importance):
        market_model = gaprisk.Simulation(**case).runs[0][0]
        compared.append(fund)
        follow = sampler.follower(importance, asset, accruals)
        return drive(fund, paths.SimulatedPaths(market_model, asset.setup, (), asset, accruals), follow)

    fast = run(case, 1000, outputs=["price"]).price.gap_fee
    monkeypatch.setattr(paths, "_spans", spans)
    monkeypatch.setattr(sampler, "walk", driven)
    assert run(case, 1000, outputs=["price"]).price.gap_fee.value == pytest.approx(fast.value, rel=1e-9)
    assert compared
    assert fast.value > 0


def test_sums_survive_packing_and_merge_as_one_sample():
    rows = np.random.default_rng(0).normal(size=(2, 30))
    parts = [{"a": [PowerSums.of(part), None], "b": Columns([part])} for part in np.split(rows, 3, axis=1)]
    total = merge(unpack(pack(part)) for part in parts)
    assert total["a"][0].count == 30
    assert total["a"][0].sums == pytest.approx(PowerSums.of(rows).sums)
    assert np.array_equal(total["b"].joined(), rows)
