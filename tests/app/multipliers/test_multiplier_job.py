from gaprisk.app.multipliers.feature import MULTIPLIER
from tests.support.service import run_job

(EXAMPLE,) = MULTIPLIER.examples.values()


def test_what_has_no_instant_answer_is_sent_to_a_job_that_finds_it(client):
    instant = {name: EXAMPLE[name] for name in ("model", "market", "contract", "target")}
    assert "/v1/multipliers" in client.post("/v1/analytics/multiplier", json=instant).text
    result = run_job(client, "/v1/multipliers", EXAMPLE | {"paths": 4000, "seed": 1})["result"]
    assert 0.049 < result["risk"]["breach_probability"]["value"] <= 0.05
    assert 0 < result["standard_error"] < 0.05 * result["multiplier"]
