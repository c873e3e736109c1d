import numpy as np
import pytest

from gaprisk import History, InputError, estimate_correlations

DAYS = np.arange("2020-01-01", "2021-01-01", dtype="datetime64[D]")
RETURNS = np.random.default_rng(0).multivariate_normal([0, 0], [[1e-4, 6e-5], [6e-5, 1e-4]], DAYS.size).T
PRICES = np.exp(RETURNS.cumsum(axis=1))


@pytest.mark.parametrize("dates", [None, DAYS])
def test_aligned_returns_give_their_sample_correlation(dates):
    simple, logs = History(returns=np.expm1(RETURNS[0]), dates=dates, per_year=365), RETURNS[1]
    estimate = estimate_correlations([simple, History(log_returns=logs, dates=dates, per_year=365)])
    assert np.array(estimate.matrix) == pytest.approx(np.corrcoef(RETURNS))
    assert (estimate.observations, estimate.warnings) == (366, [])


def test_returns_are_compounded_between_shared_dates():
    daily = History(log_returns=RETURNS[0, :300], dates=DAYS[:300], per_year=365)
    weekly = History(prices=PRICES[1, 10::7], dates=DAYS[10::7], per_year=52)
    estimate = estimate_correlations([daily, weekly])
    assert np.array(estimate.matrix) == pytest.approx(np.corrcoef(np.diff(np.log(PRICES[:, 10:300:7]))))
    assert [warning.code for warning in estimate.warnings] == ["few_observations"]


@pytest.mark.parametrize(
    ("other", "pointer"),
    [
        ({"prices": PRICES[1], "dates": DAYS + 360}, "/data"),
        ({"prices": PRICES[1], "dates": DAYS + 3600}, "/data"),
        ({"prices": PRICES[1, 1:]}, "/data/1"),
        ({"prices": np.ones(366), "dates": DAYS}, "/data/1"),
        ({"rates": RETURNS[1], "dates": DAYS}, "/data/1"),
    ],
)
def test_histories_that_give_no_correlation_are_refused(other, pointer):
    with pytest.raises(InputError) as refusal:
        estimate_correlations(
            [History(prices=PRICES[0], dates=DAYS, per_year=365), History(**other, per_year=365)]
        )
    assert refusal.value.pointer == pointer
