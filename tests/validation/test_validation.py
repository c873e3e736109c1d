"""A small part of the validation page, and the command that writes it."""

import numpy as np
import pytest

from validation import __main__ as command
from validation import bengtsson, cont_tankov, emenogu, methods, tsai
from validation.buccioli_kokholm import fees
from validation.buccioli_kokholm.published import CALENDARS, FITS, fit_of
from validation.buccioli_kokholm.shortcuts import daily_fee, equation_28
from validation.market import shipped_sp500
from validation.page import Cell, inside

FIT = fit_of("normal", "2015-01-05")


@pytest.mark.parametrize("arrivals", ["Poisson", "Hawkes"])
def test_a_published_fee_lies_in_its_rounding_range(arrivals):
    cell = fees.fee(FIT, arrivals, "Quarterly")
    assert cell.low < cell.published < cell.high
    # A range so wide that it held anything would prove nothing.
    assert 0.5 * cell.ours < cell.low < cell.ours < cell.high < 1.5 * cell.ours


def test_table_1_is_whole():
    assert len(FITS) == 24
    for fit in FITS:
        assert list(fit.fees["Hawkes"]) == list(CALENDARS)
        assert all(list(row.values()) == sorted(row.values()) for row in fit.fees.values())


def test_a_figure_outside_its_range_is_marked_and_counted():
    within, beyond, lost = (Cell(value, 1.0, 0.0, 0.9, 1.1, (0.01, 0.01)) for value in (1.105, 1.12, None))
    assert inside([within, beyond, lost]) == "1 of 2"
    assert beyond.text(2, 1) == "**1.12** / 1.0 (0.9–1.1)"


def test_the_separate_daily_simulation_agrees_with_the_grid_where_it_is_exact():
    fit = fit_of("gamma", "2015-01-05")
    sampled = daily_fee(fit, "Poisson", 10_000)
    assert sampled.value == pytest.approx(
        fees.fee(fit, "Poisson", "Daily").ours / 100, abs=4 * sampled.standard_error
    )


def test_equation_28_is_reproduced():
    assert equation_28(fit_of("gamma", "2015-01-05")) == pytest.approx(0.515, abs=0.001)


def test_the_grid_and_the_simulation_agree():
    pairs = methods.pairs("", methods.DISCRETE["Merton, monthly, capped"], 50_000)
    assert len(pairs) == 5
    assert all(abs(pair.distance) < 4 and pair.error < 0.05 * pair.exact for pair in pairs)


@pytest.mark.parametrize("name", cont_tankov.STOCKS)
def test_the_multipliers_are_cont_and_tankovs(name):
    ours = cont_tankov.multiplier(cont_tankov.STOCKS[name])
    assert ours == pytest.approx(cont_tankov.by_their_formula(cont_tankov.STOCKS[name]), rel=1e-6)
    assert ours == pytest.approx(cont_tankov.MULTIPLIERS[name], abs=0.25)


def test_tsais_merton_fit_is_that_of_a_cut_sum():
    published = tsai.MLE[2].values
    cut, _ = tsai.cut_merton(tsai.history().moves(), (0.27, 0.094, 92, -0.0023, 0.018))
    assert cut == pytest.approx(published, rel=0.02)


def test_the_engine_takes_the_left_end_of_an_ito_sum():
    prices = shipped_sp500(2016, 2018)
    ours = bengtsson.our_gou(prices)
    assert ours == pytest.approx(bengtsson.ito_sums(prices, right_end=False)[:3], rel=1e-8)
    assert not np.allclose(ours, bengtsson.ito_sums(prices, right_end=True)[:3], rtol=0.5)


def test_mertons_value_at_risk_agrees_with_its_series():
    row = emenogu.FITS["Pre-crisis", "Merton", "MLE"][0]
    assert emenogu.value_at_risk("Merton", row).ours == pytest.approx(emenogu.by_series(row), rel=1e-6)


def test_the_command_writes_a_page_and_says_what_it_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "SECTIONS", {"bengtsson": bengtsson.section})
    command.main(["--output", str(tmp_path / "page.md")])
    page = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "- The GOU estimates are left out: they need `--sp500`." in page
    assert "[Bengtsson](#bengtsson)" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [("Date,Close\n2024-01-02,100\n2024-01-03,101\n2024-01-04,99\n", "2022-01-01"), (None, "No such")],
)
def test_a_file_that_misses_the_window_is_refused(tmp_path, capsys, text, message):
    if text:
        (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(SystemExit):
        command.main(["--sp500", str(tmp_path / "prices.csv"), "--output", str(tmp_path / "page.md")])
    assert message in capsys.readouterr().err
    assert not (tmp_path / "page.md").exists()
