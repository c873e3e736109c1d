"""Datasets, fits, backtests and comparisons."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.console.driver import GUARANTEE, MARKUP, agrees, number
from tests.support.service import run_job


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
    console.field("Column").last.select_option(label=MARKUP)
    console.click("Read it again")
    expect(console.card("How it was read")).to_contain_text(MARKUP)
    assert console.chart("The series")[0]["y"] == [51, 52, 53, 54, 55]
    expect(page.locator(".ytitle")).to_have_text(MARKUP)
    expect(page.locator("main :is(img, b, svg a)")).to_have_count(0)
    assert len(console.api.get("/v1/datasets").json()["items"]) == 1
    console.check_narrow()


def test_prices_are_added_by_hand_and_from_a_file(console):
    page = console.page
    dataset = console.api.post("/v1/datasets", content="Date,Close\n2024-01-15,100\n2024-01-16,101\n").json()
    console.open(f"fit/{dataset['id']}")
    console.unfold("Add prices")
    console.field("Date").fill("2024-01-17")
    console.field("Price").fill("102.125")
    console.click("Add")
    expect(
        page.get_by_text("Added 1 observation. This is version 2, which ends on 2024-01-17.")
    ).to_be_visible()

    console.unfold("Add prices")
    replace = console.field("Replace stored values").last
    with console.refused(422):
        console.drop("more.csv", "Date,Close\n2024-01-17,102\n2024-01-18,103\n2024-01-19,104\n")
        assert "102.125" in console.error_at(replace)
    replace.select_option(label="Yes")
    console.click("Read the file")
    expect(page.get_by_text("Added 2 observations")).to_be_visible()
    assert console.chart("The series")[0]["y"] == [100, 101, 102, 103, 104]


def test_a_false_crash_is_mended_with_one_click(console):
    days = np.busday_offset("2024-01-15", np.arange(60))
    prices = [60 if index == 30 else 100 + index % 3 / 4 for index in range(60)]
    file = "Date,Close\n" + "".join(f"{day},{price}\n" for day, price in zip(days, prices, strict=True))
    console.open(f"fit/{console.api.post('/v1/datasets', content=file).json()['id']}")
    expect(console.page.locator(".notice.warning")).to_contain_text(str(days[30]))
    console.click("Leave them out")
    expect(console.fact("Mended on")).to_have_text(str(days[30]))
    assert console.chart("The series")[0]["y"] == prices[:30] + prices[31:]
    expect(console.page.locator(".notice.warning, .prompt")).to_have_count(0)


def test_a_rate_is_typed_in_percent(console):
    rates = "Date,Rate\n2024-01-15,3.1\n2024-01-16,3.2\n"
    dataset = console.api.post("/v1/datasets?kind=rates&unit=percent", content=rates).json()
    console.open(f"fit/{dataset['id']}")
    console.unfold("Add rates")
    console.field("Date").fill("2024-01-17")
    console.field("Rate").fill("3.3")
    console.click("Add")
    expect(console.page.get_by_text("Added 1 observation")).to_be_visible()
    assert console.chart("The series")[0]["y"] == pytest.approx([0.031, 0.032, 0.033])


def test_a_fit_prices_with_one_click(console):
    console.open("fit")
    expect(console.card("No data yet")).to_be_visible()
    console.click("Use made-up prices")
    expect(console.page.locator("h1")).to_contain_text("made up")
    assert len(console.chart("The series")[0]["y"]) == console.newest("datasets")["count"]
    console.field("Family").select_option(label="Best of four, by AIC")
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


def test_a_garch_fit_shows_the_gaps_that_it_expects(console):
    console.open("fit")
    console.click("Use made-up prices")
    console.page.get_by_role("button", name="Fit", exact=True).click()
    console.chart("Density")
    result = console.newest("calibrations")["result"]
    assert agrees(console.fact("Beta").locator(".value").inner_text(), result["model"]["beta"])
    breaches = console.column(console.card("The gaps in this history"), "Breaches")
    expect(breaches).to_have_text([str(row["breaches"]) for row in result["gap_record"]])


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
    names = ["Buy and hold the asset", "CPPI ×5", "TIPP ×3, 85% protected"]
    assert [trace["name"] for trace in console.chart("Value: ")] == names
    replay = console.newest("backtests")["result"]["replay"]
    series = replay["series"]
    rows = console.card("Return and risk").locator("tr")
    for title, name in [
        ("Return a year", "annual_return"),
        ("Volatility", "volatility"),
        ("Sharpe ratio", "sharpe_ratio"),
        ("Deepest drawdown", "max_drawdown"),
    ]:
        *_, fund, asset = rows.filter(has_text=title).locator("td").all_inner_texts()
        assert agrees(fund, replay["performance"][name])
        assert agrees(asset, replay["buy_and_hold"][name])
    asset, _, fund = (trace["y"] for trace in console.chart("Drawdown"))
    assert -min(asset) == pytest.approx(replay["buy_and_hold"]["max_drawdown"])
    assert fund == [-mark["drawdown"] for mark in series]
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
    result = console.newest("backtests")["result"]
    assert drawn == [life["final_value"] for life in result["starts"]["lives"]]
    parts = [f"All {len(drawn)} starts", "The first start alone"]
    expect(console.page.locator("h2.title")).to_have_text(parts)
    assert agrees(console.figure("Lowest final value"), min(drawn))
    assert agrees(console.page.locator(".tiles").last.locator(".big").first.inner_text(), drawn[0])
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


def test_models_are_compared_and_hestons_variance_opens_in_the_form(console):
    variance = {"type": "heston", "long_run_volatility": 0.25, "mean_reversion": 3}
    variance |= {"volatility_of_variance": 0.9, "correlation": -0.5}
    heston, request = GUARANTEE["model"] | {"stochastic_variance": variance}, GUARANTEE | {"paths": 2000}
    models = {"model": None, "models": [GUARANTEE["model"], heston]}
    job = run_job(console.api, "/v1/comparisons", request | models)
    console.open(f"jobs/{job['id']}")
    expect(console.card("The issuer's view")).to_contain_text("2. Heston")
    fees = console.card("How much the model matters").locator("tbody tr").first.locator(".value")
    for shown, side in zip(fees.all_inner_texts(), ("low", "high"), strict=True):
        assert agrees(shown, job["result"]["range"]["gap_fee"][side]["value"])
    job = run_job(console.api, "/v1/simulations", request | {"model": heston})
    console.open(f"price?job={job['id']}")
    expect(console.field("Volatility of variance")).to_have_value("90")


def test_a_comparisons_warnings_name_their_strategy(console):
    strategies = {"type": "cppi", "multiplier": 1}, {"type": "cppi", "multiplier": 6}
    contracts = [GUARANTEE["contract"] | {"strategy": strategy} for strategy in strategies]
    request = {"model": GUARANTEE["model"], "market": GUARANTEE["market"], "contracts": contracts}
    job = run_job(console.api, "/v1/comparisons", request | {"paths": 2000, "seed": 1})
    console.open(f"jobs/{job['id']}")
    expect(console.page.locator(".notice.warning")).to_contain_text("CPPI ×1: No path had a loss")


def test_jobs_on_data_without_dates_name_the_family_and_the_breach(console):
    data = {"returns": [0.01, -0.01] * 4 + [-0.3] + [0.01, -0.01] * 12, "per_year": 12}
    fit = console.api.post("/v1/calibrations", json={"family": "gbm", "data": data}).json()
    console.open(f"jobs/{fit['id']}")
    expect(console.card("Parameters: Black-Scholes")).to_be_visible()
    contract = GUARANTEE["contract"] | {"maturity": 1, "rebalancing": "monthly"}
    contract["strategy"] = {"type": "cppi", "multiplier": 5}
    request = {"data": data, "market": {"rate": 0.03}, "contract": contract}
    console.open(f"jobs/{console.api.post('/v1/backtests', json=request).json()['id']}")
    expect(console.tile("First breach")).to_have_text("0.750 years in")
