"""pandas objects and files as inputs."""

import json
import pickle
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500

import gaprisk as g
from tests.support.calls import MARKET_AND_MODEL, guarantee

EXAMPLES = Path(__file__).parents[2] / "examples"
PRICES = sp500.load()["Adj Close"]["2012":"2013"]
DAYS = tuple(PRICES.index.date)


def codes(result):
    return {warning.code for warning in result.warnings}


def replay(data, market=None):
    return g.backtest(g.Backtest(data=data, market=market or {"rate": 0.02}, contract=guarantee(maturity=3)))


@pytest.mark.parametrize(
    "given",
    [
        lambda series: series,
        lambda series: g.History(prices=series, per_year=252),
        lambda series: {"prices": series},
        lambda series: series.to_frame(),
        g.read_history,
    ],
)
def test_a_newest_first_series_is_read_by_its_dates(given):
    result = replay(given(PRICES[::-1]))
    assert result.replay.asset_return == pytest.approx(PRICES.iloc[-1] / PRICES.iloc[0] - 1)
    assert result.replay.asset_return > 0.44
    assert tuple(result.to_frame().index.date) == DAYS


@pytest.mark.parametrize(
    "index",
    [
        PRICES.index.tz_localize("Australia/Sydney"),
        PRICES.index.tz_localize("America/New_York") + pd.Timedelta(hours=22),
        PRICES.index.to_period("D"),
        pd.Index(DAYS),
        PRICES.index.strftime("%d/%m/%Y"),
        PRICES.index.strftime("%Y%m%d").astype(int),
    ],
    ids=["east", "west", "periods", "dates", "text", "numbers"],
)
@pytest.mark.parametrize("name", [None, 0, "Volume", "Fund, Ü"])
def test_any_index_of_dates_and_any_name_give_the_same_history(index, name):
    history = g.History(prices=PRICES.set_axis(index).rename(name)[::-1])
    assert history == g.History(prices=PRICES.tolist(), dates=DAYS, per_year=252)


@pytest.mark.parametrize(("rule", "per_year"), [("W-FRI", 52), ("ME", 12)])
def test_the_dates_set_the_frequency(rule, per_year):
    prices = sp500.load()["Adj Close"].resample(rule).last()
    fit, moves = g.calibrate(prices, "gbm"), np.log(prices).diff()
    assert fit.model.volatility == pytest.approx(moves.std(ddof=0) * per_year**0.5)
    assert fit.goodness_of_fit.worst[0].date == moves.idxmin().date()


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
def test_missing_values_are_treated_as_in_an_upload(client, dtype):
    holes = PRICES.mask(np.arange(len(PRICES)) % 5 == 2).astype(dtype)
    stored = client.post("/v1/datasets", content=holes.to_csv()).json()
    with pytest.warns(g.DataWarning) as told:
        history = g.read_history(holes)
    assert history.prices == tuple(holes.dropna())
    assert len(history.prices) == stored["count"]
    assert [str(each.message) for each in told] == [
        f"{w['code']}: {w['message']}" for w in stored["warnings"]
    ]
    assert "missing_values" in codes(g.calibrate(holes, "gbm"))


def test_returns_give_the_fit_of_their_prices():
    fit = g.calibrate(g.History(returns=PRICES.pct_change()[::-1]), "gbm")
    assert fit.model.volatility == pytest.approx(g.calibrate(PRICES, "gbm").model.volatility)


@pytest.mark.parametrize(
    "data", [PRICES.reset_index(drop=True), PRICES.to_numpy(), PRICES.tolist()], ids=type
)
def test_values_without_dates_are_taken_in_order_with_a_warning(data):
    fit = g.calibrate(data, "gbm")
    assert fit.model == g.calibrate(PRICES, "gbm").model
    assert "no_dates" in codes(fit)


@pytest.mark.parametrize("index", [["a", "b", "c"], [7, 3, 5], pd.to_timedelta([1, 2, 3], "D")], ids=str)
def test_an_index_that_holds_no_dates_is_ignored_as_it_always_was(index):
    assert g.History(prices=pd.Series([3.0, 1.0, 2.0], index), per_year=12).prices == (3, 1, 2)


def test_several_values_a_day_need_their_frequency():
    hourly = PRICES.set_axis(pd.date_range("2020-01-01", periods=len(PRICES), freq="h"))[::-1]
    assert g.History(prices=hourly, per_year=8760).prices == tuple(PRICES)
    with pytest.raises(ValueError, match="several values a day"):
        g.History(prices=hourly)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: g.calibrate(PRICES.pct_change(), "gbm"), "give `kind`"),
        (lambda: g.calibrate(pd.concat([PRICES, 2 * PRICES]), "gbm"), "has two values"),
        (lambda: g.calibrate(pd.DataFrame({"A": PRICES, "B": 2 * PRICES}), "gbm"), "Give `column`"),
        (lambda: g.calibrate(PRICES.where(PRICES < 1800, np.inf), "gbm"), "not a number"),
        (lambda: g.History(prices=PRICES[::-1], dates=DAYS, per_year=252), "do not rise"),
        (lambda: g.read_history(3.5), "not float"),
        (lambda: g.read_history(PRICES, "price"), "one of prices"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()


def test_several_series_are_each_read_by_their_dates():
    other = nasdaq.load()["Adj Close"]["2012":"2013"]
    table = g.estimate_correlations([PRICES[::-1], other]).to_frame()
    expected = np.log(PRICES).diff().corr(np.log(other).diff())
    assert table.value["matrix[0,1]"] == pytest.approx(expected, abs=1e-3)


def test_past_rates_keep_their_own_dates():
    rates = pd.Series(np.linspace(0.001, 0.05, 25), pd.date_range("2011-12-31", periods=25, freq="ME"))
    inline = {"type": "history", "rates": rates.tolist(), "dates": list(rates.index.date)}
    expected = replay(PRICES, {"rate": inline}).replay
    assert replay(PRICES, {"rate": rates[::-1]}).replay == expected
    assert replay(PRICES, {"rate": {"type": "history", "rates": rates[::-1]}}).replay == expected


def test_a_frame_is_the_book_that_its_file_is():
    book = g.read_book(EXAMPLES / "made-up-book.csv")
    frame = pd.read_csv(EXAMPLES / "made-up-book.csv")
    nested = pd.DataFrame([each.model_dump() for each in book.contracts])
    dated = frame.assign(maturity_date=pd.to_datetime(frame.maturity_date)).convert_dtypes()
    for given in (
        book,
        frame,
        frame.set_index("id"),
        frame.set_axis(frame.index + 5),
        dated,
        nested,
        book.to_frame(),
    ):
        assert g.Valuation(**MARKET_AND_MODEL, contracts=given).contracts == book.contracts


def test_a_frame_is_refused_as_its_upload_is(client):
    frame = pd.read_csv(EXAMPLES / "made-up-book.csv").assign(multiplier=[5, 4, -6, 4, 5, 5, 4, 5])
    refusal = client.post("/v1/books", content=frame.to_csv(index=False)).json()["errors"][0]["detail"]
    with pytest.raises(g.InputError) as caught:
        g.read_book(frame)
    assert caught.value.detail == refusal


def test_a_chain_is_read_from_a_file_or_a_frame():
    chain, frame = g.read_chain(EXAMPLES / "made-up-chain.csv"), pd.read_csv(EXAMPLES / "made-up-chain.csv")
    for other in g.read_chain(frame), g.read_chain(chain):
        for name, column in vars(chain).items():
            assert np.array_equal(getattr(other, name), column), name


def test_requests_and_functions_can_be_copied_and_sent_to_another_process():
    request = g.Valuation(**MARKET_AND_MODEL, contracts=EXAMPLES / "made-up-book.csv", as_of=date(2026, 1, 5))
    assert request.replace(paths=50).paths == 50
    simulation = g.Simulation(**MARKET_AND_MODEL, contract=guarantee())
    assert pickle.loads(pickle.dumps((simulation, g.simulate))) == (simulation, g.simulate)


def test_pandas_is_optional():
    code = f"""
import sys
sys.modules["pandas"] = None
import gaprisk as g
fit = g.calibrate({json.dumps(str(EXAMPLES / "made-up-fund.csv"))}, "gbm")
assert "plotly" not in sys.modules
print(fit, fit.summary(), len(fit.plot().data))
fit.to_frame()
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "volatility" in ended.stdout
    assert "ImportError: Tables need pandas" in ended.stderr
