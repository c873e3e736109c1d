from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import update

from gaprisk.app.core.database import now
from gaprisk.app.job_api.retention import remove_old_jobs
from gaprisk.app.jobs.tables import Job
from gaprisk.app.schedules.definition import ScheduleRequest
from gaprisk.app.schedules.limits import Key, offered
from gaprisk.app.schedules.tables import Schedule
from gaprisk.engine.core.errors import NumericalError
from tests.app.books.samples import LEAN_BOOK, SETTING, upload
from tests.app.schedules.samples import RARELY, SIMULATION, UNFITTED, codes, create, metric, run_now, series
from tests.support.service import eventually, refusal


def test_limits_and_history_follow_the_newest_book(client_on_each_database):
    client = client_on_each_database
    book = upload(client, LEAN_BOOK)
    stresses = [{"name": 'a "crash"', "crash": 0.3}]
    valuation = SETTING | {"seed": None, "book_id": book["id"], "stresses": stresses, "sensitivities": True}
    limits = [
        {"figure": "expected_shortfall", "level": 0.99, "max": 500},
        {"figure": "breached_contracts", "stress": 'a "crash"', "min": 1},
    ]
    path = create(client, name="Nightly", valuation=valuation, limits=limits)
    first = run_now(client, path)
    assert (first["limit_breached"], metric(client, "limit_breached")) == (False, [0, 0])

    larger = [each | {"value": each["value"] * 1000, "guarantee": 100_000} for each in LEAN_BOOK]
    upload(client, larger, f"/v1/books/{book['id']}/versions", as_of=now().date() - timedelta(9))
    second = run_now(client, path)
    assert (second["book_version"], second["limit_breached"]) == (2, True)
    assert (metric(client, "limit_breached"), metric(client, "stale")) == ([1, 0], [1])
    assert codes(second) - codes(first) == {"stale_book", "older_as_of", "changed_totals", "changed_terms"}
    assert second["largest_contributors"][0]["id"] == "second"

    query = {"figure": "expected_shortfall", "level": 0.99}
    new, old = client.get(f"{path}/history", params=query).json()["items"]
    result = client.get(f"/v1/valuations/{second['job_id']}").json()["result"]
    assert new["value"] == result["risk"]["tail"][1]["expected_shortfall"]["value"]
    # Every run has the schedule's one seed, so only the book has changed.
    assert new["value"] == pytest.approx(1000 * old["value"], rel=1e-9)
    assert (new["breached"], old["breached"]) == (True, False)
    assert client.get(f"{path}/history", params={"end": "2020-01-01"}).json()["items"] == []
    assert len(client.get(f"{path}/history", params={"format": "csv"}).text.splitlines()) == 3
    assert list(refusal(client.get(f"{path}/history", params={"figure": "value_at_risk"}))) == ["/level"]

    state = client.get(path).json()
    assert state["last_success"] == second
    assert_offers_what_it_gives(state)
    changed = client.put(path, json=state["request"] | {"limits": [], "paused": False}).json()
    assert changed["next_due_at"].endswith("-02-29T00:00:00Z")
    assert changed["last_run"] == second


def assert_offers_what_it_gives(state):
    given = {Key(f["figure"], f["level"], f["stress"]) for f in state["last_success"]["figures"]}
    assert set(offered(ScheduleRequest.model_validate(state["request"]))) == given


def test_a_worker_begins_a_due_run_by_itself(client):
    path = create(client, simulation=SIMULATION, paused=False)
    with client.service.database.write() as session:
        session.execute(update(Schedule).values(next_due_at=now()))
    run = eventually(lambda: client.get(path).json()["last_run"])
    run = client.get(f"{path}/runs/{run['id']}", headers={"Prefer": "wait=100"}).json()
    assert (run["trigger"], run["status"]) == ("schedule", "succeeded")
    assert_offers_what_it_gives(client.get(path).json())


def test_each_run_refits_on_the_newest_version(client):
    dataset = series(client, 300, 200)
    refit = {"family": "gbm", "data": {"dataset_id": dataset["id"]}, "window_days": 150}
    path = create(
        client, refit=refit, simulation=UNFITTED, limits=[{"figure": "model.volatility", "max": 0.1}]
    )
    first = run_now(client, path)
    series(client, 100, 100, f"/v1/datasets/{dataset['id']}/observations")
    second = run_now(client, path)
    assert (first["dataset_version"], second["dataset_version"]) == (1, 2)
    assert ("stale_data" in codes(first), "stale_data" in codes(second)) == (True, False)
    fit = client.get(f"/v1/calibrations/{second['calibration_id']}").json()["result"]
    assert (fit["observations"], second["limits"][0]["value"]) == (149, fit["model"]["volatility"])
    assert second["limit_breached"]
    assert (
        client.get(f"/v1/jobs/{second['job_id']}").json()["request"]["model"]["id"]
        == second["calibration_id"]
    )


def test_a_fitted_rate_goes_into_the_market(client):
    dataset = series(client, 300, 300, level=0.03, kind="rates", unit="decimal")
    refit = {"family": "vasicek", "data": {"dataset_id": dataset["id"]}}
    run = run_now(client, create(client, refit=refit, simulation=SIMULATION | {"outputs": ["price"]}))
    rate = client.get(f"/v1/jobs/{run['job_id']}").json()["request"]["market"]["rate"]
    assert rate == {"type": "calibration", "id": run["calibration_id"]}


def test_a_failed_fit_fails_the_run(client):
    dataset = series(client, 300, 200)
    refit = {"family": "gbm", "data": {"dataset_id": dataset["id"]}, "window_days": 50}
    path = create(client, refit=refit, simulation=UNFITTED)
    good, kinds = run_now(client, path), client.service.kinds
    real = kinds["calibration"]

    def overflow(progress):
        raise NumericalError("The likelihood overflowed.")

    def unconverged(request, inputs):
        fit = real.work(request, inputs)
        return lambda progress: fit(progress).model_copy(update={"converged": False})

    for work, code in (lambda *_: overflow, "numerical_error"), (unconverged, "not_converged"):
        kinds["calibration"] = replace(real, work=work)
        run = run_now(client, path, "failed")
        assert (run["error"]["stage"], run["error"]["code"], run["job_id"]) == ("refit", code, None)
    # After a long gap in the data, the window holds too little to fit.
    series(client, 2, 2, f"/v1/datasets/{dataset['id']}/observations")
    assert run_now(client, path, "failed")["error"]["code"] == "invalid_input"
    assert metric(client, "last_run_failed") == [1]
    assert client.get(path).json()["last_success"] == good
    assert len(client.get(f"{path}/runs", params={"status": "failed"}).json()["items"]) == 3
    assert len(client.get(f"{path}/history").json()["items"]) == 1


def test_nothing_that_a_schedule_needs_is_removed(client_on_each_database):
    client, service = client_on_each_database, client_on_each_database.service
    dataset, book = series(client, 100, 100), upload(client, LEAN_BOOK)
    refit = {"family": "gbm", "data": {"dataset_id": dataset["id"]}}
    path = create(client, refit=refit, valuation=SETTING | {"model": None, "book_id": book["id"]})
    for address in f"/v1/datasets/{dataset['id']}", f"/v1/books/{book['id']}":
        assert "schedule" in refusal(client.delete(address), 409)[""]
    first, _ = run_now(client, path), run_now(client, path)
    with service.database.write() as session:
        session.execute(update(Job).values(finished_at=now() - timedelta(9)))
    service.settings = service.settings.model_copy(update={"retention_days": 1})

    def jobs_left():
        remove_old_jobs(service)
        return len(client.get("/v1/jobs").json()["items"])

    assert jobs_left() == 4
    client.delete(f"{path}/runs/{first['id']}")
    assert jobs_left() == 2
    client.delete(path)
    assert jobs_left() == 0
    assert client.delete(f"/v1/books/{book['id']}").status_code == 204


def test_refusals_name_the_field(client):
    refit = {"family": "gbm", "data": {"dataset_id": series(client, 100, 100)["id"]}}
    valuation = SETTING | {"book_id": "none"}
    for fields, pointer in [
        *(({"cron": cron}, "/cron") for cron in ("", "* * * * * *", "61 * * * *", "0 0 31 2 *", "² * * * *")),
        *(({"timezone": zone}, "/timezone") for zone in ("Mars/Base", "../etc", "")),
        ({"simulation": None}, "/valuation"),
        ({"simulation": UNFITTED}, "/simulation/model"),
        ({"refit": refit}, "/simulation/model"),
        ({"refit": refit | {"family": "magic"}, "simulation": UNFITTED}, "/refit/family"),
        ({"refit": refit | {"data": {"dataset_id": "x"}}, "simulation": UNFITTED}, "/refit/data/dataset_id"),
        ({"simulation": None, "valuation": valuation}, "/valuation/book_id"),
        ({"simulation": None, "valuation": valuation | {"as_of": "2027-01-01"}}, "/valuation/as_of"),
        ({"limits": [{"figure": "gap_fe", "max": 1}]}, "/limits/0/figure"),
        ({"limits": [{"figure": "value_at_risk", "level": 0.9, "max": 1}]}, "/limits/0/level"),
        ({"limits": [{"figure": "gap_fee", "stress": "a", "max": 1}]}, "/limits/0/stress"),
        ({"limits": [{"figure": "gap_fee"}]}, "/limits/0/max"),
        *(
            (
                {"refit": refit, "simulation": UNFITTED, "limits": [{"figure": name, "max": 1}]},
                "/limits/0/figure",
            )
            for name in ("model.volatilty", "model.jumps.mean")
        ),
        ({"wait_for_data": {"minutes": 60}}, "/wait_for_data"),
    ]:
        response = client.post("/v1/schedules", json=RARELY | {"simulation": SIMULATION} | fields)
        assert list(refusal(response)) == [pointer], fields
