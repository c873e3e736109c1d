from math import exp, expm1

import numpy as np
import pytest

from gaprisk.engine.dates.weekdays import WEEKDAYS_PER_YEAR
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.risk.book.scenarios import STEPS
from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from tests.engine.risk.book.cases import (
    CONTRACT,
    HAWKES,
    MERTON,
    TIPP,
    VASICEK,
    assert_near,
    dated,
    valuation,
    value,
)

FLOOR = 100 * exp(-0.04)
BOUGHT = 5 * (110 - FLOOR)


def on_grid(level=0.0, volatility=0.0, jump_intensity=0.0, jump_size=0.0, rate=0.0, exposure=None):
    """A new contract keeps its purchase through the shock. A running one trades after it."""
    waits, exposure = exposure is None, exposure or BOUGHT
    model = MERTON | {
        "volatility": 0.12 + volatility,
        "arrivals": {"type": "poisson", "intensity": 1.5 * (1 + jump_intensity)},
        "jumps": {"type": "normal", "mean": -0.12 * (1 + jump_size), "stdev": 0.06 * (1 + jump_size)},
    }
    contract = CONTRACT | {"value": 110 + exposure * level + (110 - exposure) * expm1(-2 * rate)}
    contract |= {"exposure": exposure * (1 + level), "trades_today": not waits}
    return gap_risk(
        GapRisk.model_validate({"model": model, "market": {"rate": 0.02 + rate}, "contract": contract})
    )


def test_sensitivities_match_differences_of_the_grid():
    sensitivities = value(
        contract=CONTRACT, paths=200_000, sensitivities=True, outputs=["price"]
    ).sensitivities
    for name, step in {
        "level": 0.02,
        "volatility": 0.01,
        "jump_intensity": 0.1,
        "jump_size": 0.03,
        "rate": 0.004,
    }.items():
        high, low = (on_grid(**{name: by}).price.gap_fee.value for by in (step, -step))
        assert_near(getattr(sensitivities, name), (high - low) / (2 * step), precision=0.06)


@pytest.mark.parametrize("model", [MERTON, HAWKES], ids=["poisson", "hawkes"])
def test_the_errors_of_sensitivities_match_their_scatter(model):
    request = {
        "contract": CONTRACT | {"maturity": 1},
        "paths": 3000,
        "sensitivities": True,
        "outputs": ["price"],
    }
    runs = [value(**request, model=model, seed=seed).sensitivities for seed in range(60)]
    for name in STEPS:
        values, errors = np.array([list(dict(getattr(run, name)).values()) for run in runs]).T
        assert np.sqrt((errors**2).mean()) == pytest.approx(values.std(), rel=0.35), name


def test_stresses_match_the_grid():
    shifts = {
        "volatility_shift": 0.05,
        "jump_intensity_factor": 1.5,
        "jump_size_factor": 1.2,
        "rate_shift": 0.01,
    }
    stresses = [{"name": "crash", "crash": 0.1}, {"name": "all", "crash": 0.1} | shifts]
    result = value(
        contract=CONTRACT | {"exposure": 40}, paths=60_000, stresses=stresses, aggregation="undiscounted"
    )
    grids = on_grid(-0.1, exposure=40), on_grid(-0.1, 0.05, 0.5, 0.2, 0.01, exposure=40)
    for stress, grid, bond in zip(result.stresses, grids, (0, 70 * expm1(-0.02)), strict=True):
        assert (stress.value_change, stress.breached_contracts) == pytest.approx((bond - 4, 0))
        assert_near(stress.gap_fee, grid.price.gap_fee)
        assert_near(stress.gap_fee_change, grid.price.gap_fee.value - on_grid().price.gap_fee.value)
        assert_near(stress.expected_loss, grid.risk.expected_loss)
        assert_near(stress.tail[1].expected_shortfall, grid.risk.tail[1].expected_shortfall)


def test_a_crash_through_the_floor_is_a_certain_loss():
    contracts = [
        dated("due", 730, exposure=BOUGHT, trades_today=True),
        dated("costly", 730, exposure=BOUGHT, trades_today=True, transaction_cost=0.01),
        dated("leveraged", 730, exposure=250),
        dated("in cash", 730, exposure=0),
        dated("ratchet", 730, value=200, exposure=150, strategy=TIPP["strategy"]),
    ]
    # Two calendar years hold 522 weekdays, and this rate discounts them by exp(−0.04).
    market = {"rate": 0.04 * WEEKDAYS_PER_YEAR / 522}
    result = value(contracts=contracts, market=market, paths=200, stresses=[{"name": "crash", "crash": 0.5}])
    due, costly, leveraged, in_cash, ratchet = (contract.stresses[0] for contract in result.contracts)
    assert due.value_change == pytest.approx(-BOUGHT / 2)
    assert [due.gap_fee.value, due.immediate_shortfall] == pytest.approx([FLOOR - 110 + BOUGHT / 2] * 2)
    # It pays for the sale of the half that is left.
    assert costly.gap_fee.value == pytest.approx(due.gap_fee.value + 0.005 * BOUGHT)
    assert leveraged.gap_fee.value == pytest.approx(FLOOR + 15)
    assert (in_cash.value_change, in_cash.gap_fee_change.value) == (0, 0)
    assert ratchet.gap_fee.value == pytest.approx(170 * exp(-0.04) - 125)
    assert result.stresses[0].breached_contracts == 4


def test_a_stress_that_changes_nothing_gives_the_base():
    result = value(
        contracts=[dated(1, 300), dated(2, 500, **TIPP)], model=HAWKES, stresses=[{"name": "none"}]
    )
    (stress,) = result.stresses
    assert (stress.gap_fee, stress.gap_fee_change.value) == (result.price.gap_fee, 0)
    assert stress.tail[1].expected_shortfall.value == pytest.approx(
        result.risk.tail[1].expected_shortfall.value
    )


@pytest.mark.parametrize(
    "rate", [VASICEK, {"type": "curve", "maturities": [1, 3], "zero_rates": [0.01, 0.04]}]
)
def test_a_shift_of_rates_is_parallel(rate):
    base, years = valuation(contract=CONTRACT, market={"rate": rate}).base, np.array([0.5, 2, 7])
    before, after = (log_discount(each.market.rate, years) for each in (base, base.shifted("rate", 0.01)))
    assert (before - after) / years == pytest.approx(0.01)


def test_sensitivities_that_a_model_lacks_are_null():
    gou = {"type": "gou", "drift_constant": 1, "drift_slope": -0.1, "volatility": 0.3, "initial_level": 10}
    sensitivities = value(contract=CONTRACT, model=gou, sensitivities=True, paths=4000).sensitivities
    assert (sensitivities.jump_intensity, sensitivities.jump_size) == (None, None)
    assert sensitivities.volatility.value > 0
    still = value(contract=CONTRACT, model=MERTON | {"volatility": 0}, sensitivities=True, paths=100)
    assert still.sensitivities.volatility is not None
