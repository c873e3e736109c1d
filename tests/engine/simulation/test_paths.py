import numpy as np
import pytest

from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.simulation.paths import SharedPaths
from tests.engine.simulation.reference import (
    HAWKES,
    gamma,
    gumbel,
    hawkes,
    kou,
    model,
    normal,
    poisson,
    request,
)
from tests.engine.simulation.runs import assert_near, run

ARRIVALS = {
    "poisson": poisson(2),
    "busy": poisson(60),
    "count": hawkes(2, 0.6, 3, 2.4),
    "size": hawkes(4, 1, 3, 30, "size"),
    "from zero": hawkes(0, 3, 2, 1),
    "no decay": hawkes(1, 5, 0, 0.8),
    "no base": hawkes(5, 0, 4, 4.2),
}
JUMPS = [normal(-0.06, 0.04), kou(0.7, 0.06, 0.03), gumbel(-0.06, 0.04), gamma(0.6, 0.08)]
pairs = pytest.mark.parametrize(
    "asset",
    [pytest.param(model(0.1, a, j), id=f"{name}-{j['type']}") for name, a in ARRIVALS.items() for j in JUMPS],
)


def levels(asset, dates, n_paths=20_000, measure="risk_neutral", **options):
    market_model = MarketModel(asset, Market(rate=0.03, dividend_yield=0.01), measure, dates[-1])
    return market_model, SharedPaths.draw(
        market_model, DateGrid([np.array(dates)]), n_paths, (1,), **options
    ).levels


@pairs
def test_the_discounted_portfolio_is_a_martingale(asset):
    result = run(request(asset, {"rate": 0.03}, maturity=1.3, guarantee=0.9))
    assert_near(result.outcome.mean, np.exp(0.03 * 1.3))


@pairs
@pytest.mark.parametrize(("dates", "aligned"), [([0, 0.5, 1.0], False), ([0, 0.1, 0.15, 0.7, 1.0], True)])
def test_log_returns_have_the_models_characteristic_function(asset, dates, aligned):
    market_model, drawn = levels(JumpDiffusion(**asset), dates, aligned=aligned)
    for row in 1, -1:
        law = market_model.process.transform
        expected = GrossReturn(law, law.drift(0.03, 0.01), dates[row]).transform(np.array([3j]))[0]
        assert np.exp(3j * drawn[row]).mean() == pytest.approx(expected, abs=4 / np.sqrt(drawn.shape[1]))


@pytest.mark.parametrize(
    ("before", "after"),
    [(HAWKES["arrivals"], HAWKES["arrivals"] | {"initial_intensity": 2.08}), (poisson(5), poisson(5.05))],
)
def test_aligned_paths_of_nearby_models_are_close(before, after):
    dates = np.linspace(0, 2, 25)
    ends = [
        levels(JumpDiffusion(**HAWKES | {"arrivals": a}), dates, 2000, aligned=True)[1][-1]
        for a in (before, after)
    ]
    assert np.corrcoef(*ends)[0, 1] > 0.95


def test_gou_has_the_mean_and_variance_of_its_moment_equations():
    constant, slope, variance, start, years = 1773.3, -0.8, 0.3**2, 5000.0, 2.0
    asset = Gou(drift_constant=constant, drift_slope=slope, volatility=0.3, initial_level=start)
    prices = start * np.exp(levels(asset, [0, 0.5, years], measure="real_world")[1][-1])
    system = np.array([[0, 0, 0], [constant, slope, 0], [0, 2 * constant, 2 * slope + variance]])
    roots, vectors = np.linalg.eig(system)
    _, *moments = vectors @ (np.exp(roots * years) * np.linalg.solve(vectors, [1, start, start**2]))
    for power, expected in enumerate(moments, 1):
        assert (prices**power).mean() == pytest.approx(
            expected, abs=4.5 * (prices**power).std() / prices.size**0.5
        )


def test_an_absorbed_gou_wipes_out_the_risky_leg_once():
    asset = {"type": "gou", "drift_constant": -300, "drift_slope": 0, "volatility": 0.1, "initial_level": 100}
    result = run(
        request(asset, {"rate": 0}, maturity=1, strategy={"type": "buy_and_hold", "weight": 0.6}), 500
    )
    assert result.outcome.mean.value == pytest.approx(0.4)
