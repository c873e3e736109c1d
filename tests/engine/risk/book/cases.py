"""Models and contracts for the tests of books."""

from datetime import date, timedelta
from math import hypot

from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.run import value_book

AS_OF = date(2026, 1, 5)
MERTON = {
    "type": "jump_diffusion",
    "volatility": 0.12,
    "arrivals": {"type": "poisson", "intensity": 1.5},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.06},
    "real_world": {"type": "premia", "diffusive": 0.4, "jump": 0.005},
}
ARRIVALS = {"type": "hawkes", "initial_intensity": 2, "base_intensity": 0.6, "decay": 3, "excitation": 2}
HAWKES = MERTON | {"arrivals": ARRIVALS}
VASICEK = {"type": "vasicek", "initial_rate": 0.03, "drift_constant": 0.01, "drift_slope": -0.3}
VASICEK |= {"volatility": 0.02, "correlation": 0.3}
TERMS = {
    "value": 110,
    "guarantee": 100,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
    "max_exposure": 1.5,
}
TIPP = {"strategy": {"type": "tipp", "multiplier": 6, "protection": 0.85}, "management_fee": 0.005}
CONTRACT = TERMS | {"maturity": 2}
SETTING = {"model": MERTON, "market": {"rate": 0.02}}


def dated(id, days, **terms):
    return TERMS | {"id": str(id), "maturity_date": AS_OF + timedelta(days)} | terms


def valuation(**fields):
    return Valuation.model_validate(SETTING | {"as_of": AS_OF, "seed": 1} | fields)


def value(**fields):
    return value_book(valuation(**fields), threads=1)


def assert_near(estimate, other, precision=0.1):
    """Within four standard errors, which must be small enough for that to mean something."""
    expected, error = (other, 0) if isinstance(other, float) else (other.value, other.standard_error or 0)
    error = hypot(estimate.standard_error, error)
    assert abs(estimate.value - expected) <= 4 * error + 1e-12, (estimate, other)
    assert error <= precision * abs(expected), (estimate, other)
