"""Every result has a short repr, a summary in text and HTML, a table and a plot."""

import json
import math
import operator
import re
from xml.etree import ElementTree

import pytest
from pydantic import BaseModel

from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.views.summary import summarise
from gaprisk.views.tree import Figure
from gaprisk.views.wording import shown
from tests.support.calls import CALLS, local, prices


def one_of_each_class(thing, parts):
    if isinstance(thing, Result):
        parts.setdefault(type(thing), thing)
    for part in dict(thing).values() if isinstance(thing, BaseModel) else thing[:1]:
        if isinstance(part, BaseModel | list):
            one_of_each_class(part, parts)
    return parts.values()


@pytest.mark.parametrize("name", CALLS)
def test_a_result_and_each_of_its_parts_have_every_view(name):
    for part in one_of_each_class(local(name), {}):
        assert len(repr(part)) < 500
        assert len(str(part.summary()).splitlines()) < 90
        assert ElementTree.fromstring(part._repr_html_()).find(".//td") is not None, type(part)
        assert len(part.to_frame()), type(part)
    assert all(len(trace.y) for trace in local(name).plot().data)


@pytest.mark.parametrize("name", CALLS)
def test_the_apis_json_gives_the_same_summary_with_every_warning(name):
    result = local(name)
    text = str(summarise(json.loads(result.model_dump_json())))
    assert text == str(result.summary())
    assert all(each.code in text and each.code in repr(result) for each in result.warnings)


def test_a_simulations_views_hold_its_figures():
    result = local("simulate")
    fee, frame = result.price.gap_fee, result.to_frame()
    assert (float(fee), f"{fee:.3f}") == (fee.value, f"{fee.value:.3f}")
    assert frame.loc["price.gap_fee"].tolist() == [fee.value, fee.standard_error]
    assert frame.value["risk.tail[0.99].value_at_risk"] == result.risk.tail[1].value_at_risk.value
    value, error = re.search(r"Gap fee, paid up front +(\S+) ± (\S+)", str(result.summary())).groups()
    assert float(value) == pytest.approx(fee.value, abs=fee.standard_error / 10)
    assert float(error) == pytest.approx(fee.standard_error, rel=0.05)
    bins = result.to_frame("risk.distribution")
    assert bins.probabilities.sum() == pytest.approx(result.risk.loss_probability.value)
    (bars,) = result.plot().select_traces(row=2, col=1)
    assert math.fsum(map(operator.mul, bars.y, bars.width)) == pytest.approx(bins.probabilities.sum())
    with pytest.raises(ValueError, match=r"no table 'tails'. It has figures, risk.tail"):
        result.to_frame("tails")


def test_a_books_table_has_a_row_for_each_contract():
    result = local("value_book")
    frame = result.to_frame()
    assert list(frame.index) == [each.id for each in result.contracts]
    assert frame.gap_fee.sum() == pytest.approx(result.price.gap_fee.value)
    assert frame["contribution_0.99"].sum() == pytest.approx(result.risk.tail[1].expected_shortfall.value)
    assert result.to_frame("stresses").gap_fee["Crash"] == result.stresses[0].gap_fee.value


def test_a_fits_table_has_its_parameters_and_a_backtests_its_dates():
    fit = local("calibrate")
    assert fit.to_frame().loc["jumps.mean"].tolist() == [
        fit.model.jumps.mean,
        fit.standard_errors["jumps.mean"],
    ]
    assert local("backtest").to_frame().index[:100].equals(prices().index[:100])
    chain_fit = local("fit_option_chain")
    assert len(chain_fit.to_frame("smiles")) == chain_fit.observations


def test_a_users_text_stays_text():
    result = local("portfolio_risk")
    assert "<b>" not in result._repr_html_() + "".join(result.plot().data[0].x)
    assert "&lt;b&gt;A" in result._repr_html_()
    assert "\x1b" not in str(result.summary())


def test_a_new_kind_of_result_needs_no_code():
    class Study(Result):
        hedge_cost: Estimate
        rounds: list[dict]
        warnings: list[Caveat]

    cost, warning = Estimate(value=1.5, standard_error=0.25), Caveat(code="odd", message="Odd.")
    study = Study(hedge_cost=cost, rounds=[{"name": "First", "win_share": 0.125}], warnings=[warning])
    assert repr(study) == "<Study rounds: 1, hedge_cost=1.50 ± 0.25, warnings: odd>"
    assert str(study.summary()).split() == (
        [
            "Hedge",
            "cost",
            "1.50",
            "±",
            "0.25",
            "Rounds",
            "Name",
            "Win",
            "share",
            "First",
            "12.5%",
            "Warning",
            "(odd):",
            "Odd.",
        ]
    )
    assert study.to_frame().value.to_dict() == {"hedge_cost": 1.5, "rounds[First].win_share": 0.125}
    assert study.plot().data[0].y == (1.5,)


@pytest.mark.parametrize(
    ("name", "value", "error", "text"),
    [
        ("gap_fee", 29126.4, 646.2, "29,126 ± 646"),
        ("gap_fee", 4.587e-7, 7.1e-9, "4.59e-07 ± 7.1e-09"),
        ("gap_fee", math.pi, None, "3.1416"),
        ("loss_probability", 0.04712, 0.0012, "4.71% ± 0.12%"),
        ("loss_probability", 1.549e-8, None, "1.549e-08"),
        ("loss_probability", 0.99996, None, "99.996%"),
        ("level", 0.995, None, "99.5%"),
        ("level", -1200.0, 30.0, "-1,200 ± 30"),
    ],
)
def test_a_figure_is_rounded_to_its_error(name, value, error, text):
    assert shown(Figure((name,), value, error)) == text
