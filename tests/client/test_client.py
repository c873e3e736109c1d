import pickle
import subprocess

import numpy as np
import pandas as pd
import pytest

import gaprisk as g
from gaprisk.app.features import job_kinds
from tests.support.calls import CALLS, EXAMPLES, MARKET_AND_MODEL, call, guarantee, local, prices
from tests.support.gateway import Gateway
from tests.support.processes import Api, environment, gaprisk

SMALL = MARKET_AND_MODEL | {"contract": guarantee(), "paths": 100, "seed": 1}
ENDLESS = SMALL | {"paths": 1_000_000_000}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Api(environment(data_dir=tmp_path_factory.mktemp("data"), threads=1)) as api:
        yield api.ready()


@pytest.fixture(autouse=True)
def _no_proxy_or_key(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("GAPRISK_API_KEY", raising=False)


@pytest.fixture
def remote(api):
    with g.Client(api.url) as client:
        yield client


def untimed(result):
    if not hasattr(result, "run"):
        return result
    return result.model_copy(update={"run": result.run.model_copy(update={"seconds": 0})})


@pytest.mark.parametrize("name", CALLS)
def test_the_service_gives_the_same_object(remote, name):
    assert untimed(call(remote, name)) == untimed(local(name))


def test_a_job_of_any_kind_is_found_at_its_own_route(remote):
    for kind in job_kinds():
        assert kind.path == f"{kind.name.replace('_', '-')}s"
    job = remote.submit("simulations", SMALL, label="Mine")
    assert remote.job(job.id).result() == job.result()
    assert list(remote.jobs(label="Mine").to_frame().index) == [job.id]
    assert remote.download(f"simulations/{job.id}/csv").count(b"gap_fee") == 1
    job.delete()
    with pytest.raises(g.NotFoundError):
        remote.job(job.id)


def test_a_fits_warnings_pass_through_the_service(remote):
    stored = remote.submit("calibrations", data=prices(), family="gbm")
    for model in stored.result(), stored.result().model, stored, g.calibrate(prices(), "gbm"):
        warnings = remote.simulate(SMALL, model=model).warnings
        assert [each.code for each in warnings].count("calibration_has_warnings") == 1
    with pytest.raises(g.ConflictError):
        stored.delete()


def test_datasets(remote):
    dataset = remote.datasets.upload(prices()[:-1][::-1], name="Index")
    assert (dataset.name, dataset.count, dataset.reading.newest_first) == ("Index", len(prices()) - 1, True)
    newer = remote.datasets.add(dataset, prices()[-1:])
    assert [each.version for each in remote.datasets.versions(dataset)] == [2, 1]
    assert remote.datasets.observations(dataset).to_frame().value.tolist() == prices().tolist()
    assert remote.calibrate(dataset, "gbm").observations == len(prices()) - 2
    assert remote.calibrate(newer, "gbm").model == g.calibrate(prices(), "gbm").model
    returns = remote.datasets.upload(g.History(log_returns=np.log(prices()).diff()))
    assert (returns.kind, returns.count) == ("log_returns", len(prices()) - 1)
    remote.datasets.delete(returns)
    assert returns.id not in [each.id for each in remote.datasets.list()]


def test_books_and_schedules(remote):
    frame = pd.read_csv(EXAMPLES / "made-up-book.csv").assign(maturity_date="2045-01-31")[:3]
    book = remote.books.upload(frame.drop(columns="rebalancing"), defaults={"rebalancing": "monthly"})
    assert remote.books.add_version(book, g.read_book(frame[:2])).count == 2
    assert len(remote.books.contracts(book, version=1)) == 3
    assert remote.value_book(MARKET_AND_MODEL, contracts=book, paths=100).totals.running == 3

    schedule = remote.schedules.create(
        cron="@daily",
        paused=True,
        refit={"family": "gbm", "data": remote.datasets.upload(prices())},
        valuation={"contracts": book, "market": {"rate": 0.02}, "paths": 100},
    )
    changed = remote.schedules.update(schedule, limits=[{"figure": "gap_fee", "max": -1}])
    assert changed.request.valuation == schedule.request.valuation
    run = remote.schedules.run(schedule)
    assert (run.book_version, run.limit_breached) == (2, True)
    fee = remote.job(run.job_id).result().price.gap_fee.value
    assert remote.schedules.history(schedule, "gap_fee").to_frame().value.tolist() == [fee]
    assert [each.id for each in remote.schedules.runs(schedule)] == [run.id]
    assert "gap_fee" in str(run.summary())
    assert not remote.schedules.resume(schedule).paused
    assert remote.schedules.pause(schedule).paused
    remote.schedules.delete(schedule)
    assert remote.list("audit", record_id=schedule.id)[0].method == "DELETE"


def test_a_list_is_read_through_its_pages(remote, monkeypatch):
    monkeypatch.setattr("gaprisk.client.connection._PAGE", 2)
    ids = [remote.submit("simulations", SMALL, label="Paged").id for _ in range(5)]
    assert [each.id for each in remote.jobs(None, label="Paged")] == ids[::-1]
    assert len(remote.jobs(3, label="Paged")) == 3


def test_a_wait_can_time_out_and_an_interrupt_cancels(remote):
    job = remote.submit("simulations", ENDLESS)
    with pytest.raises(TimeoutError):
        job.result(timeout=0)
    assert job.status in ("queued", "running")
    job.cancel()
    with pytest.raises(g.JobError, match="cancelled"):
        job.result()

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        remote.simulate(ENDLESS, label="Interrupted", progress=interrupt)
    assert remote.jobs(label="Interrupted")[0].status == "cancelled"


def test_errors_are_those_of_the_engine_too(remote):
    with pytest.raises(g.InvalidRequestError) as refused:
        remote.simulate(SMALL, paths=1)
    error = pickle.loads(pickle.dumps(refused.value))
    assert isinstance(error, g.InputError)
    assert (error.status, error.pointer, str(error)) == (422, "/paths", str(refused.value))
    assert error.request_id
    with pytest.raises(g.InvalidRequestError, match="/market/rate"):
        remote.simulate(SMALL, market={"rate": float("nan")})
    with pytest.raises(g.JobError, match="drift") as failed:
        remote.calibrate({"log_returns": [1, 1.01, *[1] * 8], "per_year": 252}, "gbm")
    assert isinstance(failed.value, g.InputError | g.NumericalError)
    assert remote.job(failed.value.job_id).status == "failed"


def test_keys(tmp_path, monkeypatch):
    env = environment(data_dir=tmp_path)
    key = subprocess.check_output(gaprisk("keys", "create", "desk", "--read-only"), env=env, text=True)
    with Api(env) as api:
        with pytest.raises(g.AccessError) as refused:
            g.Client(api.ready().url).jobs()
        assert refused.value.status == 401
        monkeypatch.setenv("GAPRISK_API_KEY", key)
        with g.Client(api.url) as reader:
            assert reader.jobs() == []
            assert key.strip() not in repr(reader)
            with pytest.raises(g.AccessError):
                reader.simulate(SMALL)


@pytest.fixture
def gateway(api):
    with Gateway(api) as gateway, g.Client(gateway.url, retries=2) as gateway.client:
        yield gateway


@pytest.mark.parametrize("fault", ["lose the answer", 503, 429])
def test_a_job_or_an_upload_that_is_sent_again_is_stored_once(gateway, remote, fault):
    gateway.faults += [fault, None, fault]
    assert gateway.client.simulate(SMALL, label=f"Once {fault}").run.paths == 100
    gateway.faults += [fault]
    dataset = gateway.client.datasets.upload(prices(), name=f"Once {fault}")
    assert len(remote.jobs(label=f"Once {fault}")) == len(remote.datasets.list(name=f"Once {fault}")) == 1
    gateway.faults += [fault]
    gateway.client.datasets.delete(dataset)
    assert not gateway.faults
    assert not remote.datasets.list(name=f"Once {fault}")


def test_what_could_happen_twice_is_not_sent_again(gateway, remote):
    gateway.faults += [429, "lose the answer"]
    with pytest.raises(g.UnavailableError, match="may have been carried out"):
        gateway.client.schedules.create(name="Lost", cron="@daily", paused=True, simulation=SMALL)
    assert len(remote.schedules.list(name="Lost")) == 1


def test_retries_end_and_a_stranger_is_named(gateway):
    gateway.faults += [503, 503, 503, 200]
    with pytest.raises(g.UnavailableError):
        gateway.client.jobs()
    with pytest.raises(g.ServiceError, match="not as gaprisk does"):
        gateway.client.jobs()
