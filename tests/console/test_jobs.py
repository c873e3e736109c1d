"""The list of jobs, a job's own page, and jobs side by side."""

import json
import shlex

import pytest
from playwright.sync_api import expect

from gaprisk.app.jobs.tables import Job
from tests.console.driver import GUARANTEE, MARKUP, agrees
from tests.support.service import run_job, store_job

RETURNS = {"returns": [0.05, -0.06, 0.02, -0.01] * 6, "per_year": 12}


def simulate(console, label, multiplier, **more):
    contract = GUARANTEE["contract"] | {"strategy": {"type": "cppi", "multiplier": multiplier}}
    request = GUARANTEE | {"contract": contract, "paths": 2000, "seed": 1, "label": label}
    return run_job(console.api, "/v1/simulations", request | more)


def store_simulation(console, status, **columns):
    """A job that no worker has a task for, so it stays as the test leaves it."""
    service = console.api.service
    job_id = store_job(service, "simulation", None, status)
    change(console, job_id, request=GUARANTEE, summary={"request": GUARANTEE, "result": None}, **columns)
    return job_id


def change(console, job_id, **columns):
    with console.api.service.database.write() as session:
        for name, value in columns.items():
            setattr(session.get(Job, job_id), name, value)


def test_jobs_are_filtered_opened_and_deleted(console):
    page = console.page
    console.open("jobs")
    expect(console.card("No jobs yet")).to_be_visible()
    job = run_job(console.api, "/v1/simulations", GUARANTEE | {"paths": 500, "label": MARKUP})
    vary = {"type": "rebalancing", "values": ["quarterly", {"per_year": 9}]}
    sweep = run_job(console.api, "/v1/sweeps", GUARANTEE | {"paths": 500, "vary": vary})
    page.reload()
    expect(page.locator("tbody tr")).to_have_count(2)
    console.check_narrow()
    console.field("Status").select_option(label="Failed")
    expect(console.card("No job matches")).to_be_visible()
    console.click("Show all jobs")
    expect(page.locator("tbody tr")).to_have_count(2)
    console.field("Label").fill(MARKUP[5:40].upper())
    expect(console.column(page, "Label")).to_have_text([MARKUP])

    console.click("Simulation")
    expect(page.locator("h1")).to_have_text(MARKUP)
    assert json.loads(shlex.split(page.locator("pre").text_content())[-1]) == job["request"]
    assert float(console.download()[0]["value"]) == job["result"]["price"]["gap_fee"]["value"]
    page.once("dialog", lambda dialog: dialog.accept())
    console.click("Delete")
    expect(page.locator("tbody tr")).to_have_count(1)

    console.open(f"jobs/{sweep['id']}")
    assert console.chart("The fee against the rebalancing")[0]["x"] == ["quarterly", "9 a year"]
    with console.refused(404):
        console.open(f"jobs/{job['id']}")
        expect(page.locator("h1")).to_have_text("This page cannot be shown")


def test_jobs_name_their_model_sort_and_stand_side_by_side(console):
    page = console.page
    fit = run_job(console.api, "/v1/calibrations", {"family": "gbm", "data": RETURNS, "label": "Fit"})
    jumps = {
        "arrivals": {"type": "poisson", "intensity": 1},
        "jumps": {"type": "normal", "mean": -0.1, "stdev": 0.05},
    }
    bold = simulate(console, "Bold", 12, model=GUARANTEE["model"] | jumps)
    simulate(console, "Fitted", 5, model={"type": "calibration", "id": fit["id"]})
    mild = simulate(console, MARKUP, 8)
    console.open("jobs")
    models = ["Black-Scholes", "Black-Scholes fit", "Merton", "Black-Scholes"]
    expect(console.column(page, "Model")).to_have_text(models)

    console.field("Kind").select_option(label="Simulation")
    expect(page.locator("tbody tr")).to_have_count(3)
    console.click("Result")
    expect(console.column(page, "Label")).to_have_text(["Bold", MARKUP, "Fitted"])
    console.click("Result")
    expect(console.column(page, "Label")).to_have_text(["Fitted", MARKUP, "Bold"])

    console.field("Tick Bold").check()
    expect(page.get_by_role("button", name="Compare side by side")).to_be_disabled()
    console.field("Label").fill("onerror")
    expect(page.locator("tbody tr")).to_have_count(1)
    console.field(f"Tick {MARKUP}").check()
    console.click("Compare side by side")
    fees = console.card("Figures").locator("tr", has_text="Gap fee").locator(".value")
    expect(fees).to_have_count(2)
    for shown, job in zip(fees.all_inner_texts(), [bold, mild], strict=True):
        assert agrees(shown, job["result"]["price"]["gap_fee"]["value"])
    differences = console.card("Inputs that differ")
    expect(differences.locator("tr", has_text="multiplier").locator("td.number")).to_have_text(["12", "8"])
    expect(differences).not_to_contain_text("volatility")
    expect(page.locator("main :is(img, b)")).to_have_count(0)
    console.check_narrow()


def test_a_job_names_its_fit_and_shows_no_id(console):
    fit = run_job(console.api, "/v1/calibrations", {"family": "gbm", "data": RETURNS})
    job = simulate(console, "Fitted", 5, model={"type": "calibration", "id": fit["id"]})
    console.open(f"jobs/{job['id']}")
    console.unfold("Inputs")
    expect(console.fact("Model: fit")).to_have_text("Black-Scholes fit")
    console.check_no_ids()

    console.click("Black-Scholes fit")
    expect(console.field("Holding period").locator(":checked")).to_have_text("1 month")
    request = {"model": fit["result"]["model"], "horizon": 1 / 12}
    tail = console.api.post("/v1/analytics/asset-risk", json=request).json()["tail"][0]
    shown = console.column(console.card("The asset's own VaR"), "VaR").first.inner_text()
    assert agrees(shown, tail["value_at_risk"]["value"])

    console.page.once("dialog", lambda dialog: dialog.accept())
    with console.refused(409):
        console.click("Delete")
        expect(console.page.locator(".error")).to_contain_text(["used by a simulation"])
    console.check_no_ids()
    console.click("a simulation")
    expect(console.page.locator("h1")).to_have_text("Fitted")


@pytest.mark.parametrize("address", ["jobs", "jobs/{}"])
def test_a_running_job_shows_the_time_left(console, address):
    page = console.page
    job_id = store_simulation(console, "running", progress=0.2)
    # The page's clock moves only when the test says so.
    page.add_init_script("window.seconds = 0; performance.now = () => 1000 * seconds")
    console.open(address.format(job_id))
    expect(page.get_by_text("running, 20%")).to_be_visible()
    expect(page.get_by_text("left")).to_have_count(0)
    page.evaluate("seconds = 60")
    change(console, job_id, progress=0.3)
    expect(page.get_by_text("about 7 min left")).to_be_visible()


def test_a_failed_job_says_why_and_can_be_run_again(console):
    error = {"code": "invalid_input", "detail": f"/contract/max_exposure: {MARKUP}", "errors": []}
    console.open(f"jobs/{store_simulation(console, 'failed', error=error)}")
    expect(console.page.locator(".notice.bad")).to_have_text(f"Contract, max exposure: {MARKUP}")
    console.click("Run again")
    expect(console.tile("Gap fee")).to_be_visible()
