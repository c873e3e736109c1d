"""The figures and the picture on the page of concepts."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import norm, poisson

import gaprisk

DOCS = Path(__file__).parent.parent / "docs"
PAGE = (DOCS / "concepts.md").read_text(encoding="utf-8")
MARKET = {"rate": 0}
MODEL = {
    "type": "jump_diffusion",
    "volatility": 0.2,
    "arrivals": {"type": "poisson", "intensity": 0.5},
    "jumps": {"type": "normal", "mean": -0.15, "stdev": 0.1},
    "real_world": {"type": "expected_return", "expected_return": 0.07},
}


def contract(multiplier=4, rebalancing="quarterly"):
    strategy = {"type": "cppi", "multiplier": multiplier}
    return {"value": 100, "guarantee": 90, "maturity": 1, "rebalancing": rebalancing, "strategy": strategy}


def rows(first_heading):
    lines = PAGE[PAGE.index(f"| {first_heading} |") :].split("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def printed(text):
    """Equal to any number that rounds to this text."""
    scale = 0.01 if text.endswith("%") else 1
    digits = text.removesuffix("%").replace("−", "-")
    return pytest.approx(scale * float(digits), abs=scale * 0.5 * 10 ** -len(digits.partition(".")[2]))


@pytest.fixture(scope="module")
def replay():
    data = {"returns": [printed(row[1]).expected for row in rows("Date")[1:]], "per_year": 4}
    return gaprisk.backtest(gaprisk.Backtest(data=data, market=MARKET, contract=contract())).replay


def test_the_worked_example_is_what_a_backtest_does(replay):
    for mark, row in zip(replay.series, rows("Date"), strict=True):
        figures = [mark.value, mark.value - mark.floor, mark.exposure, mark.value - mark.exposure]
        assert figures == [printed(cell) for cell in row[2:]]
    assert f"the issuer pays {replay.loss:.2f} of it" in PAGE


def test_the_picture_is_drawn_to_scale(replay):
    picture = ElementTree.parse(DOCS / "concepts.svg")
    floor = float(picture.find(".//*[@id='floor']").get("y1"))
    points = picture.find(".//*[@id='value']").get("points").split()
    heights = [floor - float(point.split(",")[1]) for point in points]
    bars = [float(bar.get("height")) for bar in picture.findall(".//*[@class='exposure']")]
    assert heights == pytest.approx([10 * (mark.value - mark.floor) for mark in replay.series])
    assert bars == pytest.approx([1.5 * mark.exposure for mark in replay.series])


def merton_put(strike, years, growth):
    """The mean of max(strike − gross return, 0), and the chance that it is positive."""
    jumps = np.arange(30)
    weights = poisson.pmf(jumps, 0.5 * years)
    mean = (growth - 0.5 * np.expm1(-0.15 + 0.1**2 / 2) - 0.2**2 / 2) * years - 0.15 * jumps
    deviation = np.sqrt(0.2**2 * years + 0.1**2 * jumps)
    d = (np.log(strike) - mean) / deviation
    put = strike * norm.cdf(d) - np.exp(mean + deviation**2 / 2) * norm.cdf(d - deviation)
    return weights @ put, weights @ norm.cdf(d)


@pytest.mark.parametrize("row", rows("Multiplier"), ids=lambda row: " ".join(row[:2]))
def test_the_fees_are_the_engines_and_a_formulas(row):
    multiplier, rebalancing = int(row[0]), row[1]
    terms = contract(multiplier, rebalancing)
    result = gaprisk.gap_risk(gaprisk.GapRisk(model=MODEL, market=MARKET, contract=terms, levels=[0.99]))
    tail = result.risk.tail[0]
    figures = (
        result.price.gap_fee,
        result.risk.breach_probability,
        tail.value_at_risk,
        tail.expected_shortfall,
    )
    assert [figure.value for figure in figures] == [printed(cell) for cell in row[2:]]

    # In each period the issuer is short of multiplier × cushion puts, and a surviving cushion gains as much.
    periods, strike = {"quarterly": 4, "daily": 252}[rebalancing], 1 - 1 / multiplier
    put, _ = merton_put(strike, 1 / periods, growth=0)
    _, chance = merton_put(strike, 1 / periods, growth=0.07)
    assert 10 * ((1 + multiplier * put) ** periods - 1) == printed(row[2])
    assert 1 - (1 - chance) ** periods == printed(row[3])
