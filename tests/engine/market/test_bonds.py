import numpy as np
import pytest
import QuantLib as ql

from gaprisk.engine.market.bonds import log_bond_prices, log_discount
from gaprisk.engine.market.rates import Ckls, Curve, Vasicek

YEARS, RATES = np.array([0.0, 0.02, 1.0, 7.3, 10.0]), np.array([0.001, 0.03, 0.15])
REVERTING = {"initial_rate": 0.03, "drift_constant": 0.015, "drift_slope": -0.3}


@pytest.mark.parametrize(
    ("ours", "theirs", "tolerance"),
    [
        (Vasicek(**REVERTING, volatility=0.02), ql.Vasicek(0.03, 0.3, 0.05, 0.02), 1e-12),
        (Ckls(**REVERTING, volatility=0.1, elasticity=0.5), ql.CoxIngersollRoss(0.03, 0.05, 0.3, 0.1), 2e-5),
    ],
    ids=["vasicek", "cir"],
)
def test_bond_prices_agree_with_quantlib(ours, theirs, tolerance):
    found = np.exp(log_bond_prices(ours, YEARS, np.tile(RATES, (YEARS.size, 1)), 10.0))
    expected = [[theirs.discountBond(0, years, rate) for rate in RATES] for years in YEARS]
    assert found == pytest.approx(np.array(expected), rel=tolerance)


def test_vasicek_without_reversion_is_mertons_model():
    rate = Vasicek(initial_rate=0.03, drift_constant=0.002, drift_slope=0, volatility=0.01)
    assert log_discount(rate, YEARS) == pytest.approx(-0.03 * YEARS - 0.001 * YEARS**2 + 1e-4 * YEARS**3 / 6)


def test_ckls_without_volatility_follows_its_drift():
    still = Ckls(**REVERTING, volatility=0, elasticity=1.4)
    assert log_discount(still, YEARS) == pytest.approx(
        log_discount(Vasicek(**REVERTING, volatility=0), YEARS), abs=2e-5
    )


def test_a_curve_has_flat_forwards_between_its_points_and_a_flat_zero_rate_beyond():
    curve = Curve(maturities=(1, 3), zero_rates=(0.01, 0.03))
    assert -log_discount(curve, np.array([0.5, 1, 2, 3, 10])) == pytest.approx([0.005, 0.01, 0.05, 0.09, 0.3])
