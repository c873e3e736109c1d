"""The warnings of a fit or a file reach every figure that rests on it."""

import copy
import pickle
from datetime import date

import pandas as pd
import pytest
from arch.data import sp500

import gaprisk as g
from tests.support.calls import MARKET_AND_MODEL, guarantee

MARKET = {"rate": 0.02}
ROW = {"id": "A", "maturity_date": "2040-01-31", "value": 100, "guarantee": 90, "multiplier": 4}
BOOK = pd.DataFrame([ROW | {"rebalancing": "quarterly"}])


@pytest.fixture(scope="module")
def fit():
    """A normal law cannot have made 2008."""
    return g.calibrate(sp500.load()["Adj Close"], "gbm")


def messages(result):
    return {warning.code: warning.message for warning in result.warnings}


def simulation(model):
    return g.Simulation(model=model, market=MARKET, contract=guarantee(), paths=100)


@pytest.mark.parametrize(
    "figures",
    [
        lambda fit: g.simulate(simulation(fit)),
        lambda fit: g.simulate(simulation(fit.model)),
        lambda fit: g.simulate(simulation(fit.model.replace(real_world=None)).replace(seed=3)),
        lambda fit: g.simulate(pickle.loads(pickle.dumps(simulation(copy.deepcopy(fit).model)))),
        lambda fit: g.compare({"model": fit, "market": MARKET, "contracts": [guarantee()] * 2, "paths": 100}),
        lambda fit: g.value_book(g.Valuation(model=fit, market=MARKET, contracts=BOOK, paths=100)),
        lambda fit: g.gap_risk(g.GapRisk(model=fit.model, market=MARKET, contract=guarantee())),
        lambda fit: g.asset_risk(fit, 0.1),
        lambda fit: g.simulate_with_spread(simulation(fit), fit, 10),
    ],
)
def test_a_fits_warnings_reach_its_figures(fit, figures):
    assert "tail_underestimated" in messages(fit)
    assert "tail_underestimated" in messages(figures(fit))["calibration_has_warnings"]


def test_a_fit_that_did_not_converge_is_named_as_such(fit):
    doubtful = fit.model_copy(update={"converged": False}, deep=True)
    assert "calibration_not_converged" in messages(g.asset_risk(doubtful, 0.1))


def test_the_note_changes_neither_equality_nor_json(fit):
    typed = g.JumpDiffusion(**fit.model.model_dump())
    assert (typed, hash(typed), typed.model_dump_json()) == (
        fit.model,
        hash(fit.model),
        fit.model.model_dump_json(),
    )
    assert "calibration_has_warnings" not in messages(g.asset_risk(typed.model_dump(), 0.1))


def test_a_books_warnings_and_its_age_reach_its_valuation():
    with pytest.warns(g.DataWarning, match="odd_guarantee"):
        book = g.read_book(BOOK.assign(guarantee=1), as_of="2024-01-31")
    request = g.Valuation(**MARKET_AND_MODEL, contracts=book, paths=100, as_of=date(2024, 2, 2))
    assert messages(g.value_book(request)).keys() & {"odd_guarantee", "stale_book"} == {"odd_guarantee"}
    assert "2024-01-31" in messages(g.value_book(request.replace(as_of=None)))["stale_book"]
    assert not messages(g.value_book(request.replace(contracts=BOOK))).keys() & {
        "odd_guarantee",
        "stale_book",
    }
