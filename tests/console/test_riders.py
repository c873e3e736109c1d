"""The pricing form's riders."""

import json
from pathlib import Path

import pytest

from gaprisk import Contract
from tests.console.driver import agrees

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("preset", "example"),
    [
        ("A protected fund, at its fair charge", "protected-fund"),
        ("A savings plan", "savings-plan"),
        ("A bank's note", "bank-note"),
    ],
)
def test_a_preset_prices_the_whole_example_product(console, preset, example):
    console.open("price")
    console.figure("Gap fee")
    console.field("Preset").select_option(label=preset)
    income, job = console.figure("Income from the charge"), console.newest("simulations")
    contract = json.loads((EXAMPLES / f"{example}.json").read_text())["contract"]
    assert Contract(**job["request"]["contract"]) == Contract(**contract)
    price = job["result"]["price"]
    assert agrees(income, price["charge_income"]["value"])
    if contract["guarantee_charge"] == "fair":
        assert agrees(console.figure("Fair charge"), 1e4 * price["fair_charge"]["value"])
