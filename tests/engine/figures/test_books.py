"""Every figure of a book, against the plain simulator and the grid."""

from datetime import date, timedelta
from math import exp

import numpy as np
import pytest

import gaprisk
from tests.engine.figures import definitions, simulator
from tests.engine.figures.agreement import assert_figures, assert_histogram
from tests.engine.figures.cases import LEVELS, MERTON, PREMIA, contract, cppi, setting, tipp
from tests.engine.figures.definitions import Reference, contribution, estimate, mean, under

PATHS = 60_000
AS_OF, RATE = date(2026, 1, 5), 0.12
MODEL = MERTON | {"arrivals": {"type": "poisson", "intensity": 3}}
# From a Monday to Mondays, so that every contract trades today and on the same dates.
TERMS = {
    "middle": (26, {}),
    "large": (20, {"value": 900, "guarantee": 800, "strategy": tipp(6, 0.88), "management_fee": 0.01}),
    "small": (12, {"value": 100, "guarantee": 97, "strategy": cppi(7)}),
}
WEEK = 7 / 365


def dated(id, weeks, **terms):
    fields = contract(id=id, rebalancing="weekly", maturity_date=AS_OF + timedelta(weeks=weeks), **terms)
    del fields["maturity"]
    return fields


BOOK = [dated(id, weeks, **terms) for id, (weeks, terms) in TERMS.items()]
IN_YEARS = [
    contract(maturity=weeks * WEEK, rebalancing={"per_year": 1 / WEEK}, **terms)
    for weeks, terms in TERMS.values()
]
# A week is a 52nd of a year to the book's calendars, and 7/365 to the simulator.
CALENDAR_BIAS = 0.005


def value(model=MODEL, contracts=BOOK, **fields):
    fields = {"as_of": AS_OF, "paths": PATHS, "seed": 1, "levels": LEVELS} | fields
    return gaprisk.value_book(
        gaprisk.Valuation(**setting(model, RATE), contracts=contracts, **fields), threads=1
    )


@pytest.fixture(scope="module")
def funds():
    return simulator.run_both(
        **setting(MODEL | {"real_world": PREMIA}, RATE), contracts=IN_YEARS, paths=PATHS
    )


@pytest.mark.parametrize("aggregation", ["present_value", "undiscounted"])
def test_the_book_and_each_contract(aggregation, funds):
    matured = dated("matured", -1, value=7000)
    result = value(MODEL | {"real_world": PREMIA}, [*BOOK, matured], aggregation=aggregation)
    assert (result.as_of, result.aggregation, result.risk.measure) == (AS_OF, aggregation, "real_world")
    totals = result.totals
    assert (totals.running, totals.matured, totals.value, totals.guarantee) == (3, 1, 1250, 1127)

    parts = [real.loss * (real.discount if aggregation == "present_value" else 1) for _, real in funds]
    losses, breached = sum(parts), np.any([real.breached for _, real in funds], axis=0)
    fees = [pricing.loss * pricing.discount for pricing, _ in funds]
    book = {
        "price.gap_fee": estimate(mean, sum(fees)),
        **under("risk", definitions.risk(losses, breached, LEVELS)),
    }
    assert_figures(result, book, bias=CALENDAR_BIAS, noise=1)
    assert_histogram(result.risk.distribution, losses, losses > 0, PATHS, CALENDAR_BIAS)

    for row, terms, (_, real), fee, part in zip(result.contracts[:3], BOOK, funds, fees, parts, strict=True):
        for name in ("id", "maturity_date", "value", "guarantee"):
            assert getattr(row, name) == terms[name]
        assert row.maturity == pytest.approx(real.terms["maturity"], rel=CALENDAR_BIAS)
        assert row.discount_factor == pytest.approx(exp(-RATE * row.maturity))
        figures = definitions.loss_figures(real.loss, real.breached, LEVELS)
        for index, level in enumerate(LEVELS):
            figures[f"tail.{index}.contribution"] = estimate(contribution(level), part, losses)
        assert_figures(
            row, {"price.gap_fee": estimate(mean, fee), **under("risk", figures)}, bias=CALENDAR_BIAS, noise=1
        )

    own = {row.id: row.risk.tail[-1].contribution for row in result.contracts[:3]}
    assert [each.id for each in result.largest_contributors] == ["large", "middle", "small"]
    for each in result.largest_contributors:
        assert (each.level, each.contribution) == (LEVELS[-1], own[each.id])
        assert each.share == pytest.approx(own[each.id].value / result.risk.tail[-1].expected_shortfall.value)
    weights = [row.discount_factor if aggregation == "present_value" else 1 for row in result.contracts[:3]]
    means = [row.risk.expected_loss.value for row in result.contracts[:3]]
    assert result.risk.expected_loss.value == pytest.approx(np.dot(weights, means))


def test_a_stress_of_the_model_is_a_book_on_the_stressed_model(funds):
    stress = {"name": "Wild", "volatility_shift": 0.1, "jump_intensity_factor": 1.4, "jump_size_factor": 1.2}
    result = value(
        MODEL | {"real_world": PREMIA}, stresses=[{"name": "Calm", "volatility_shift": -0.1}, stress]
    )
    model = MODEL | {
        "volatility": 0.25,
        "arrivals": {"type": "poisson", "intensity": 4.2},
        "jumps": {"type": "normal", "mean": -0.18, "stdev": 0.12},
        "real_world": PREMIA,
    }
    stressed = simulator.run_both(**setting(model, RATE), contracts=IN_YEARS, paths=PATHS, seed=1)
    before, after = ([pricing.loss * pricing.discount for pricing, _ in each] for each in (funds, stressed))
    reports = [row.stresses[1] for row in result.contracts] + [result.stresses[1]]
    for report, old, new in zip(reports, [*before, sum(before)], [*after, sum(after)], strict=True):
        assert (report.name, report.value_change, report.immediate_shortfall) == ("Wild", 0, 0)
        fees = {"gap_fee": estimate(mean, new), "gap_fee_change": estimate(mean, new - old)}
        assert_figures(report, fees, bias=CALENDAR_BIAS)
    losses = sum(real.loss * real.discount for _, real in stressed)
    figures = {"expected_loss": estimate(mean, losses), **definitions.tail(LEVELS, losses)}
    assert_figures(result.stresses[1], figures, bias=CALENDAR_BIAS, noise=1)


def test_what_a_crash_does_at_once():
    exposures = [300, 40, 200]
    book = [dated(str(n), 26, exposure=exposure) for n, exposure in enumerate(exposures)]
    result = value(contracts=book, paths=100, stresses=[{"name": "Crash", "crash": 0.3}])
    floor = 230 * result.contracts[0].discount_factor
    changes = -0.3 * np.array(exposures)
    shortfalls = np.maximum(floor - (250 + changes), 0)
    assert [row.stresses[0].value_change for row in result.contracts] == pytest.approx(changes)
    assert [row.stresses[0].immediate_shortfall for row in result.contracts] == pytest.approx(shortfalls)
    (stress,) = result.stresses
    assert (stress.value_change, stress.immediate_shortfall) == pytest.approx(
        (changes.sum(), shortfalls.sum())
    )
    assert stress.breached_contracts == 2


def test_each_contracts_sensitivities_are_slopes_of_its_fee_and_add_up():
    plain = [0, 2]
    result = value(contracts=[BOOK[n] for n in plain], sensitivities=True, outputs=["price"])

    def fee(terms, volatility=0.0, jump_intensity=0.0, jump_size=0.0):
        model = MODEL | {
            "volatility": 0.15 + volatility,
            "arrivals": {"type": "poisson", "intensity": 3 * (1 + jump_intensity)},
            "jumps": {"type": "normal", "mean": -0.15 * (1 + jump_size), "stdev": 0.1 * (1 + jump_size)},
        }
        return gaprisk.gap_risk(gaprisk.GapRisk(**setting(model, RATE), contract=terms)).price.gap_fee.value

    for row, n in zip(result.contracts, plain, strict=True):
        slopes = {
            name: Reference((fee(IN_YEARS[n], **{name: 0.02}) - fee(IN_YEARS[n], **{name: -0.02})) / 0.04, 0)
            for name in ("volatility", "jump_intensity", "jump_size")
        }
        assert_figures(row.sensitivities, slopes, bias=CALENDAR_BIAS)
    for name in ("level", "volatility", "jump_intensity", "jump_size", "rate"):
        parts = [getattr(row.sensitivities, name).value for row in result.contracts]
        assert getattr(result.sensitivities, name).value == pytest.approx(sum(parts))
