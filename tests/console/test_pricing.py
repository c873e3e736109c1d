"""Pricing, and what all pages share."""

import json
import math
import re
import shlex
from statistics import NormalDist
from urllib.parse import parse_qs, quote

import pytest
from playwright.sync_api import expect

from gaprisk import Simulation
from gaprisk.app.access.keys import create_key
from tests.console.driver import GUARANTEE, agrees
from tests.support.service import run_job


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
        "trades_today": False,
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


def test_the_form_makes_a_garch_model(console):
    console.open("price")
    console.field("Risky asset").select_option(label="GARCH with Student t shocks")
    console.field("Volatility today").fill("31")
    expect(console.page).to_have_url(re.compile(r"0\.31"))
    expect(console.page.get_by_text("no instant answer")).to_be_visible()
    terms = json.loads(parse_qs(console.page.url.partition("?")[2])["terms"][0])
    assert Simulation(**terms).model.initial_volatility == 0.31


def test_figures_keep_only_the_digits_that_their_error_supports(console):
    cases = [
        (0.0045731, 0.0000212, {}, ["0.004573", "0.000021"]),
        (0.0045731, 0.0000612, {}, ["0.00457", "0.00006"]),
        (1234567.8, 4321, {}, ["1,235,000", "4,000"]),
        (-0.0002, 0.04, {}, ["0.00", "0.04"]),
        (-12.345, 0.5, {}, ["−12.3", "0.5"]),
        (3.21e-9, 4e-10, {"parameter": True}, ["3.2 × 10⁻⁹", "4 × 10⁻¹⁰"]),
        (3.21e-9, 4e-10, {}, ["under 0.000001", None]),
        (3.21e-9, 0.04, {}, ["0.00", "0.04"]),
        (1.549e-8, None, {"share": True}, ["under 0.0001%", None]),
        (0.28917, 0.0005, {"share": True}, ["28.92%", "0.05%"]),
        (0.28917, None, {"relativeError": 0.01}, ["0.29", None]),
        (0.28917, None, {}, ["0.2892", None]),
        (0, 0, {}, ["0", None]),
    ]
    script = "([value, standard_error, options]) => module.digits({ value, standard_error }, options)"
    assert console.call("core/format.js", script, cases) == [case[3] for case in cases]


def test_a_tiny_probability_is_given_as_odds(console):
    cases = [
        (1.549e-8, None, ["1 in 65 million", None]),
        (2e-6, 8e-8, ["1 in 500,000", "20,000"]),
        (4e-10, 3e-10, ["about 1 in 3 billion", None]),
        (1e-30, None, ["under 1 in a trillion", None]),
        (0.0002, None, ["0.02000%", None]),
        (0, 0, ["0%", None]),
    ]
    script = "([value, standard_error]) => module.chanceDigits({ value, standard_error })"
    assert console.call("core/format.js", script, cases) == [case[2] for case in cases]


def test_the_labels_say_what_the_figures_are(console):
    job = run_job(console.api, "/v1/simulations", GUARANTEE | {"paths": 5000, "seed": 1})
    risk = job["result"]["risk"]
    console.open(f"jobs/{job['id']}")
    expect(console.page.locator(".tile").first).to_contain_text("up front")
    depth = console.fact("Mean depth of a breach, if there is one").locator(".value").inner_text()
    assert agrees(depth, risk["breach_shortfall"]["mean"]["value"] / risk["breach_probability"]["value"])


def test_the_assets_var_follows_the_holding_period(console):
    model = GUARANTEE["model"] | {"real_world": {"type": "expected_return", "expected_return": 0.045}}
    console.open(f"price?terms={quote(json.dumps(GUARANTEE | {'model': model}))}")
    console.unfold("The asset's own VaR")
    row = console.page.locator("tr:not([inert] *)", has_text="99%")
    for period, years in ("10 trading days", 10 / 252), ("1 year", 1):
        console.field("Holding period").select_option(label=period)
        # The log return is normal with no drift.
        loss = -math.expm1(0.3 * math.sqrt(years) * NormalDist().inv_cdf(0.01))
        expect(row.locator("td").nth(1)).to_have_text(f"{loss:.1%}")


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
