import pytest

from tests.support.service import refusal, store_job

PATH = "/v1/analytics/option-prices"
MERTON = {
    "type": "jump_diffusion",
    "volatility": 0.12,
    "arrivals": {"type": "poisson", "intensity": 0.4},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.18},
}
CALL = {"type": "call", "strike": 100, "maturity": 1}
REQUEST = {"model": MERTON, "market": {"rate": 0.05, "dividend_yield": 0.01}, "spot": 100, "options": [CALL]}


def test_a_call_and_a_put_come_back_in_order_with_one_volatility(client):
    answer = client.post(PATH, json=REQUEST | {"options": [CALL, CALL | {"type": "put"}]}).json()
    call, put = answer["options"]
    assert call == CALL | {
        "price": pytest.approx(8.67568463),
        "implied_volatility": put["implied_volatility"],
    }
    assert put["type"] == "put"
    assert answer["warnings"] == []
    flat = {"type": "jump_diffusion", "volatility": call["implied_volatility"]}
    again = client.post(PATH, json=REQUEST | {"model": flat}).json()
    assert again["options"][0]["price"] == pytest.approx(call["price"])


def test_a_calibration_can_be_the_model(client):
    id = store_job(client.service, "calibration", {"model": MERTON})
    answer = client.post(PATH, json=REQUEST | {"model": {"type": "calibration", "id": id}})
    assert answer.json() == client.post(PATH, json=REQUEST).json()


VASICEK = {
    "type": "vasicek",
    "initial_rate": 0.03,
    "drift_constant": 0,
    "drift_slope": -1,
    "volatility": 0.01,
}


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"spot": 0}, "/spot"),
        ({"options": []}, "/options"),
        ({"options": [CALL] * 10_001}, "/options"),
        ({"options": [CALL, CALL | {"maturity": 0}]}, "/options/1/maturity"),
        ({"options": [CALL | {"strike": -1}]}, "/options/0/strike"),
        ({"options": [CALL | {"type": "digital"}]}, "/options/0/type"),
        ({"market": {"rate": VASICEK}}, "/market/rate"),
    ],
)
def test_a_refusal_names_the_field(client, change, pointer):
    assert list(refusal(client.post(PATH, json=REQUEST | change))) == [pointer]
