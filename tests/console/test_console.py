"""Each flow of the console. One file, so that one browser serves them all."""

import json
import re
import shlex

import pytest
from playwright.sync_api import expect

from gaprisk.app.access.keys import create_key
from tests.console.driver import MARKUP, agrees, number
from tests.support.service import eventually, run_job

GUARANTEE = {
    "model": {"type": "jump_diffusion", "volatility": 0.3},
    "market": {"rate": 0.03},
    "contract": {
        "value": 100,
        "guarantee": 100,
        "maturity": 1,
        "rebalancing": "monthly",
        "strategy": {"type": "cppi", "multiplier": 6},
    },
}


def test_the_policy_allows_nothing_inline_and_nothing_foreign(client):
    policy = client.get("/").headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert {source for part in policy.split(";") for source in part.split()[1:]} == {"'none'", "'self'"}


def test_an_instant_answer_follows_the_form(console):
    page = console.page
    console.open("price")
    before = console.figure("Gap fee")
    console.field("Multiplier").fill("7")
    console.field("Volatility").fill("17.3")
    expect(console.tile("Gap fee")).not_to_have_text(before)
    expect(page.locator("pre")).to_contain_text('"volatility":0.173')

    command = shlex.split(page.locator("pre").text_content().replace("\\\n", ""))
    request = json.loads(command[-1])
    assert request["contract"]["strategy"]["multiplier"] == 7
    answer = console.api.post(command[1].replace(console.url, "/"), json=request).json()
    fee, tail = answer["price"]["gap_fee"]["value"], answer["risk"]["tail"][1]
    assert agrees(console.figure("Gap fee"), fee)
    assert agrees(console.figure("Breach probability"), answer["risk"]["breach_probability"]["value"])
    assert agrees(console.figure("VaR, 99%"), tail["value_at_risk"]["value"])
    assert agrees(console.figure("Expected shortfall, 99%"), tail["expected_shortfall"]["value"])

    console.chart("The issuer's loss")
    expect(page.locator(".annotation-text")).to_have_text([re.compile("^VaR 99%"), re.compile("^ES 99%")])
    curve = console.chart("The fee against the multiplier")[0]
    assert curve["y"][curve["x"].index(7)] == pytest.approx(fee, rel=0.01)
    page.locator("gaprisk-plot").first.hover()
    expect(page.locator(".hovertext")).to_contain_text("%")
    assert {row["figure"]: row["value"] for row in console.download()}["price.gap_fee"] == str(fee)
    console.check_narrow()

    page.reload()
    assert agrees(console.figure("Gap fee"), fee)
    assert console.api.get("/v1/jobs").json()["items"] == []


def test_an_error_stands_beside_its_field(console):
    console.open("price")
    console.field("Maturity").fill("2,5")
    assert "point for decimals" in console.error_at(console.field("Maturity"))
    expect(console.tile("Gap fee")).to_have_count(0)
    with console.refused(422):
        console.field("Jump deviation").fill("-3")
        console.field("Maturity").fill("5")
        assert "0" in console.error_at(console.field("Jump deviation"))
    expect(console.field("Maturity")).not_to_have_attribute("aria-invalid", "true")


def test_a_simulation_runs_by_keyboard_and_can_be_cancelled(console):
    page = console.page
    console.open("price")
    console.field("Rebalancing").focus()
    page.keyboard.press("Tab")
    page.keyboard.type("T")
    expect(page.get_by_text("no instant answer")).to_be_visible()
    console.unfold("Levels and simulation")
    console.field("Paths").fill("500000000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible()
    console.click("Cancel")
    expect(page.get_by_text("was cancelled")).to_be_visible()
    assert console.newest("simulations")["status"] == "cancelled"

    console.field("Paths").fill("2000")
    page.keyboard.press("Enter")
    for title in "The issuer's loss", "The investor's outcomes", "The fund through time", "The fee against":
        console.chart(title)
    job = console.newest("simulations")
    assert job["request"]["contract"]["strategy"]["type"] == "tipp"
    value, _, error = console.tile("Gap fee").inner_text().split()
    assert agrees(value, job["result"]["price"]["gap_fee"]["value"])
    assert agrees(error, job["result"]["price"]["gap_fee"]["standard_error"])
    expect(page.locator(".notice.warning").first).to_contain_text(job["result"]["warnings"][0]["message"])

    page.reload()
    console.chart("The fee against")
    assert console.figure("Gap fee") == value
    assert len(console.api.get("/v1/jobs").json()["items"]) == 3

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(console.field("Paths")).to_be_hidden()
    expect(page.get_by_text("Contract: strategy: protection")).to_be_visible()


def test_a_stored_request_survives_the_form(console):
    contract = GUARANTEE["contract"] | {
        "strategy": {"type": "eppi", "base_multiplier": 4, "exponent": 1.5},
        "rebalancing": {"per_year": 7},
        "floor": {"type": "linear", "start": 80},
        "max_exposure": 1.15,
        "min_exposure": 0.07,
        "max_trade": 0.29,
        "band": 0.035,
        "transaction_cost": 0.0007,
        "management_fee": 0.011,
        "after_breach": "resume",
        "execution_lag": 1,
        "exposure": 55,
    }
    model = GUARANTEE["model"] | {
        "arrivals": {"type": "poisson", "intensity": 0.5},
        "jumps": {"type": "gumbel", "location": -0.057, "scale": 0.028},
        "real_world": {"type": "expected_return", "expected_return": 0.058},
    }
    market = {"rate": {"type": "curve", "maturities": [0.5, 2], "zero_rates": [0.01, 0.029]}}
    request = {"model": model, "market": market | {"reserve_yield": 0}, "contract": contract}
    job = run_job(console.api, "/v1/simulations", request | {"paths": 500, "levels": [0.975]})
    console.open(f"jobs/{job['id']}")
    console.click("Change the inputs")
    with console.page.expect_response("**/v1/simulations") as again:
        console.click("Run simulation")
    assert again.value.json()["request"] == job["request"]


def test_figures_keep_only_the_digits_that_their_error_supports(console):
    cases = [
        (0.0045731, 0.0000212, {}, ["0.004573", "0.000021"]),
        (0.0045731, 0.0000612, {}, ["0.00457", "0.00006"]),
        (1234567.8, 4321, {}, ["1,235,000", "4,000"]),
        (-0.0002, 0.04, {}, ["0.00", "0.04"]),
        (-12.345, 0.5, {}, ["−12.3", "0.5"]),
        (3.21e-9, 4e-10, {}, ["3.2e−9", "4e−10"]),
        (0.28917, 0.0005, {"share": True}, ["28.92%", "0.05%"]),
        (0.28917, None, {"relativeError": 0.01}, ["0.29", None]),
        (0.28917, None, {}, ["0.2892", None]),
        (0, 0, {}, ["0", None]),
    ]
    console.open("jobs")
    script = """async (cases) => {
        const { digits } = await import("/console/core/format.js");
        return cases.map(([value, standard_error, options]) => digits({ value, standard_error }, options));
    }"""
    assert console.page.evaluate(script, [list(case[:3]) for case in cases]) == [case[3] for case in cases]


def test_a_file_is_questioned_and_corrected_and_its_markup_stays_text(console):
    page = console.page
    header = 'Date,Close,"{}"'.format(MARKUP.replace('"', '""'))
    rows = [f"0{day}/0{day + 1}/2020,10{day},5{day}" for day in range(1, 6)]
    console.open("fit")
    console.field("Name").fill(MARKUP)
    with console.refused(422):
        console.drop("fund.csv", "\n".join([header, *rows]))
        console.error_at(console.field("Date order"))
    console.field("Date order").select_option(label="Day, month, year")
    console.click("Read the file")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(console.card("How it was read")).to_contain_text("2020-02-01 to 2020-06-05")
    assert console.chart("The series")[0]["y"] == [101, 102, 103, 104, 105]

    console.unfold("Misread?")
    console.field("Column").select_option(label=MARKUP)
    console.click("Read it again")
    expect(console.card("How it was read")).to_contain_text(MARKUP)
    assert console.chart("The series")[0]["y"] == [51, 52, 53, 54, 55]
    expect(page.locator(".ytitle")).to_have_text(MARKUP)
    expect(page.locator("main :is(img, b, svg a)")).to_have_count(0)
    assert len(console.api.get("/v1/datasets").json()["items"]) == 1
    console.check_narrow()


def test_a_fit_prices_with_one_click(console):
    console.open("fit")
    expect(console.card("No data yet")).to_be_visible()
    console.click("Use made-up prices")
    expect(console.page.locator("h1")).to_contain_text("made up")
    assert len(console.chart("The series")[0]["y"]) == console.newest("datasets")["count"]
    console.page.get_by_role("button", name="Fit", exact=True).click()
    console.chart("Density")
    fit = console.newest("calibrations")
    assert console.chart("Q-Q plot")[1]["y"] == fit["result"]["goodness_of_fit"]["qq"]["sample"]
    expect(console.card("Families compared").locator("tbody tr")).to_have_count(4)
    console.check_narrow()

    with console.page.expect_response("**/gap-risk") as priced:
        console.click("Price with this fit")
    assert priced.value.request.post_data_json["model"] == {"type": "calibration", "id": fit["id"]}
    assert agrees(console.figure("Gap fee"), priced.value.json()["price"]["gap_fee"]["value"])


def test_an_option_chain_shows_its_smiles(console):
    console.open("fit")
    console.click("Use a made-up option chain")
    console.page.get_by_role("button", name="Fit", exact=True).click()
    assert len(console.chart("Smiles")) == 2 * 4
    volatility = console.card("Parameters").locator(".value").first.inner_text()
    assert number(volatility) == pytest.approx(0.13, abs=0.005)
    console.check_narrow()


def test_strategies_are_replayed_side_by_side(console):
    console.open("backtest")
    console.click("Use made-up prices")
    second = console.field("Multiplier").nth(1)
    with console.refused(422):
        second.fill("-1")
        console.click("Run backtest")
        console.error_at(second)
    second.fill("3")
    console.click("Run backtest")
    assert [trace["name"] for trace in console.chart("Value: ")] == ["CPPI ×5", "TIPP ×3, 85% protected"]
    series = console.newest("backtests")["result"]["replay"]["series"]
    drawn = {trace["name"].lower(): trace["y"] for trace in console.chart("TIPP")}
    for name in "value", "floor", "exposure":
        assert drawn[name] == [mark[name] for mark in series]
    console.check_narrow()

    console.click("TIPP ×3, 85% protected")
    assert agrees(console.figure("Final value"), series[-1]["value"])
    assert len(console.download()) == len(series)


def test_obpi_is_replayed_from_every_start_and_against_forecasts(console):
    console.open("backtest")
    console.click("Use made-up prices")
    console.click("Remove strategy 2")
    console.field("Strategy").select_option(label="OBPI")
    console.field("Maturity").fill("2")
    console.field("Replay from").select_option(label="Every start")
    console.field("One start every").fill("250")
    console.click("Run backtest")
    drawn = console.chart("Final value by start")[0]["y"]
    assert drawn == [life["final_value"] for life in console.newest("backtests")["result"]["starts"]["lives"]]
    console.field("Replay from").select_option(label="Rolling forecasts, out of sample")
    console.click("Run backtest")
    drawn = console.chart("Forecasts")[0]["y"]
    assert len(drawn) == console.newest("backtests")["result"]["out_of_sample"]["count"]


def test_strategies_are_compared_on_the_same_paths(console):
    console.open("compare")
    console.click("Remove strategy 1")
    console.click("Add a strategy")
    console.unfold("Levels and simulation")
    console.field("Paths").fill("2000")
    console.click("Compare these strategies")
    names = [trace["name"] for trace in console.chart("The investor's outcomes")]
    assert names == ["CPPI ×6", "Constant mix, 40% risky", "CPPI ×4"]
    fees = console.card("The issuer's view").locator("tbody tr").first.locator(".value").all_inner_texts()
    for shown, each in zip(fees, console.newest("comparisons")["result"]["contracts"], strict=True):
        assert agrees(shown, each["price"]["gap_fee"]["value"])
    console.check_narrow()


def test_the_example_book_has_a_history_and_crosses_a_limit(console):
    console.open("books")
    console.click("Use a made-up book")
    history = console.chart("History: Expected shortfall, 99%")[0]["y"]
    assert len(set(history)) == 4
    assert agrees(console.figure("Expected shortfall, 99%"), history[-1])
    expect(console.page.get_by_role("alert").filter(has_text="Limit crossed")).to_be_visible()
    assert len(console.chart("Largest contributors")[0]["x"]) == 10
    expect(console.card("Stress results").locator("tbody tr")).to_have_count(3)
    console.field("Figure").select_option(label="Gap fee")
    console.chart("History: Gap fee")
    assert len(console.download("History as CSV")) == 4
    console.check_narrow()
    console.click("Books")
    expect(console.card("Nightly runs")).to_contain_text("limit crossed")
    console.check_narrow()


def test_a_book_is_uploaded_valued_and_scheduled(console):
    page = console.page
    console.open("books")
    header = "id,maturity_date,value,guarantee,multiplier,rebalancing"
    console.drop("book.csv", f"{header}\n<b>A</b>&lt;,2060-06-30,100,100,6,quarterly\n")
    console.unfold("Levels and simulation")
    console.field("Paths").fill("500")
    console.click("Value now")
    console.chart("Largest contributors")
    expect(console.card("Largest contributors").locator(".ytick text")).to_have_text("<b>A</b>&lt;")
    expect(console.card("Contracts").locator("td").first).to_have_text("<b>A</b>&lt;")
    console.check_narrow()

    with console.refused(422):
        console.unfold("Schedule and limits")
        console.field("When, as cron").fill("nightly")
        console.click("Schedule it")
        console.error_at(console.field("When, as cron"))
    console.field("When, as cron").fill("0 3 29 2 *")
    console.click("Schedule it")
    expect(console.card("No figures yet")).to_be_visible()
    console.click("Run now")
    result = eventually(lambda: console.newest("schedules")["last_success"])
    fee = next(each["value"] for each in result["figures"] if each["figure"] == "gap_fee")
    assert agrees(console.figure("Gap fee"), fee)
    console.click("Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()


def test_a_failed_run_says_why(console):
    prices = "Date,Close\n" + "".join(f"2024-01-{day},{100 + day % 3}\n" for day in range(10, 30))
    dataset = console.api.post("/v1/datasets", content=prices).json()
    schedule = {
        "cron": "0 3 29 2 *",
        "refit": {"family": "gbm", "data": {"dataset_id": dataset["id"]}, "window_days": 30},
        "simulation": {"market": GUARANTEE["market"], "contract": GUARANTEE["contract"]},
    }
    created = console.api.post("/v1/schedules", json=schedule)
    # After a long gap, the window holds too few prices.
    console.api.post(f"/v1/datasets/{dataset['id']}/observations", content="Date,Close\n2024-06-03,101\n")
    console.open(f"schedules/{created.json()['id']}")
    console.click("Run now")
    expect(console.card("Runs")).to_contain_text("failed")
    detail = console.newest("schedules")["last_run"]["error"]["detail"]
    expect(console.page.locator(".notice.bad")).to_contain_text(detail)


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
    console.field("Label").fill(MARKUP)
    expect(page.locator("tbody td:nth-child(3)")).to_have_text([MARKUP])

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


def test_text_in_a_csv_is_no_formula(console):
    console.open("jobs")
    script = """async () => {
        const { csvButton } = await import("/console/core/share.js");
        document.body.append(...csvButton("test", { name: '=1+1;@a,"b"', loss: -2 }));
    }"""
    console.page.evaluate(script)
    assert [row["value"] for row in console.download()] == ["'=1+1;'@a,\"b\"", "-2"]


def test_it_asks_for_a_key(console):
    page = console.page
    with console.api.service.database.write() as session:
        key = create_key(session, "Console", "read_only")
    with console.refused(401):
        console.open("price")
        console.field("API key").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("unknown or revoked")).to_be_visible()
        console.field("API key").fill(key)
        page.keyboard.press("Enter")
        expect(console.tile("Gap fee")).to_be_visible()
    assert "$GAPRISK_API_KEY" in page.locator("pre").text_content()
    assert key not in page.content() + page.url
    with console.refused(403):
        console.click("Run simulation")
        expect(page.locator("form .notice")).to_contain_text("read-only")
    with console.refused(401):
        console.click("Forget key")
        expect(console.field("API key")).to_be_visible()
