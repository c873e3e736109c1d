import pytest
from scipy.stats import norm

from tests.support.service import refusal, store_job

ASSET, PORTFOLIO = "/v1/analytics/asset-risk", "/v1/analytics/portfolio-risk"
CALM = {"type": "jump_diffusion", "volatility": 0.2, "real_world": {"type": "drift", "drift": 0.02}}
GOU = {"type": "gou", "drift_constant": 1, "drift_slope": -1, "volatility": 0.2, "initial_level": 1}
VASICEK = {
    "type": "vasicek",
    "initial_rate": 0.03,
    "drift_constant": 0,
    "drift_slope": -1,
    "volatility": 0.01,
}


def test_a_calibration_gives_its_assets_risk(client):
    model = {"type": "calibration", "id": store_job(client.service, "calibration", {"model": CALM})}
    risk = client.post(ASSET, json={"model": model, "horizon": 0.25}).json()
    assert [tail["level"] for tail in risk["tail"]] == [0.95, 0.99]
    assert risk["tail"][1]["log_return"] == {
        "value": pytest.approx(0.1 * norm.ppf(0.01)),
        "standard_error": None,
    }


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"horizon": 0}, "/horizon"),
        ({"levels": [99]}, "/levels/0"),
        ({"model": GOU}, "/model"),
        ({"model": {**CALM, "real_world": None}}, "/market"),
        ({"model": {**CALM, "real_world": None}, "market": {"rate": VASICEK}}, "/market/rate"),
        ({"model": {**CALM, "real_world": {"type": "drift", "drift": 99}}, "horizon": 100}, ""),
    ],
)
def test_what_cannot_be_answered_is_refused(client, changes, pointer):
    assert list(refusal(client.post(ASSET, json={"model": CALM, "horizon": 1, **changes}))) == [pointer]


def test_a_portfolio_mixes_models_and_figures(client):
    request = {
        "funds": [{"name": "Shares", "model": CALM}, {"expected_return": 0.001, "value_at_risk": 0}],
        "correlations": [[1, 0], [0, 1]],
        "horizon": 0.25,
        "max_value_at_risk": 0.05,
    }
    own = client.post(ASSET, json={"model": CALM, "horizon": 0.25, "levels": [0.99]}).json()["tail"][0]
    shares = client.post(PORTFOLIO, json=request).json()["funds"][0]
    assert (shares["name"], shares["value_at_risk"]) == ("Shares", own["value_at_risk"])
    assert shares["weight"] == pytest.approx(0.05 / own["value_at_risk"]["value"])
    for changes, pointer in [
        ({"horizon": None}, "/horizon"),
        ({"level": 0.1}, "/funds/0/model"),
        ({"weights": [1, 0]}, "/weights"),
        ({"funds": [{"model": CALM}, {"model": GOU}]}, "/funds/1/model"),
        ({"funds": [{"value_at_risk": 0.1}]}, "/funds/0/expected_return"),
        ({"funds": [{"value_at_risk": 5, "expected_return": 0}]}, "/funds/0/value_at_risk"),
    ]:
        assert list(refusal(client.post(PORTFOLIO, json=request | changes))) == [pointer]
