"""One contract from one start, and from many."""

from datetime import date
from math import exp

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.market.market import Market
from gaprisk.engine.products.obpi import participation
from gaprisk.engine.risk.backtest import run as runner
from tests.engine.products import scalar
from tests.engine.risk.backtest.cases import codes, column, request, run, walk, weekdays

DAYS = weekdays("2019-01-02", "2021-12-31", without=["2019-07-02", "2019-12-25", "2020-01-01"])
PRICES = walk(DAYS, volatility=0.45, seed=3)
RATES = {
    "type": "history",
    "dates": DAYS[::5],
    "rates": 0.04 + 0.02 * np.sin(np.arange(DAYS[::5].size) / 9),
}
OBPI = {"strategy": {"type": "obpi"}, "model": {"type": "jump_diffusion", "volatility": 0.2}}


def trading_days(result):
    return [str(mark.date) for mark in result.replay.series if mark.rebalancing]


def crash_year():
    dates = weekdays("1987-01-02", "1988-01-08")
    returns = np.where(dates == np.datetime64("1987-10-19"), -0.2047, 0.0005)
    return {"prices": 250 * np.cumprod(1 + returns), "dates": dates, "per_year": 252}


def test_a_fall_of_20_47_percent_breaches_a_multiplier_of_5():
    replay = run(crash_year(), 0.06, multiplier=5, rebalancing="daily").replay
    assert (replay.breach_count, replay.breach_date) == (1, date(1987, 10, 19))
    friday = next(mark for mark in replay.series if mark.date == date(1987, 10, 16))
    interest = exp(0.06 * 1.4 / 365.25)  # a weekend is one weekday, and a week has five
    assert replay.breach_shortfall == pytest.approx(
        (friday.value - friday.floor) * (4 * interest - 5 * 0.7953)
    )
    assert replay.loss == pytest.approx(100 - replay.final_value)
    assert replay.loss > replay.breach_shortfall > 0
    assert all(mark.exposure == 0 for mark in replay.series if mark.date >= replay.breach_date)


def test_it_does_not_breach_a_multiplier_of_4():
    replay = run(crash_year(), 0.06, multiplier=4, rebalancing="daily").replay
    assert (replay.breach_count, replay.breach_date, replay.breach_shortfall, replay.loss) == (
        0,
        None,
        None,
        0,
    )


@pytest.mark.parametrize("strategy", scalar.STRATEGIES)
def test_every_observation_agrees_with_a_scalar_fund(strategy):
    """A mark between two dates is what a fund that ended there would be worth."""
    known = np.repeat(RATES["rates"], 5)
    for seed in range(16):
        contract, market = scalar.random_case(seed, strategy)
        result = run(PRICES, market={**dict(market), "rate": RATES}, contract=contract)
        times, marks = column(result, "time"), result.replay.series
        bond = known[: times.size] * (times - contract.maturity)
        cash = np.append(0, np.cumsum(known[: times.size - 1] * np.diff(times)))
        stops = np.union1d(0, np.flatnonzero(column(result, "rebalancing")))
        assert marks[0].rebalancing == contract.trades_today
        for row in [*range(7, times.size, 41), times.size - 1]:
            rows = np.append(stops[stops < row], row)
            returns = np.diff(np.log(PRICES["prices"][rows]))
            dates = scalar.replay(contract, market, times[rows], returns, bond[rows], cash[rows])
            assert marks[row].value == pytest.approx(dates[-1].value, abs=1e-10 * contract.value)
        for name, theirs in ("value", "value"), ("floor", "floor"), ("exposure", "held"), ("trade", "trade"):
            right = [getattr(each, theirs) for each in dates]
            assert column(result, name)[rows] == pytest.approx(right, abs=1e-10 * contract.value)
        begun = np.diff([0, *(each.breach for each in dates)]) > 0
        assert np.flatnonzero(column(result, "breach")).tolist() == rows[begun].tolist()
        life, last = result.replay, dates[-1]
        assert life.loss == pytest.approx(max(last.owed - last.value, 0), abs=1e-10 * contract.value)
        assert life.costs_paid == pytest.approx(last.paid, abs=1e-10 * contract.value)
        traded = sum(abs(each.trade) for each in dates)
        assert life.turnover == pytest.approx(traded / contract.value / contract.maturity)


def test_drawdown_is_seen_between_dates():
    data = {"prices": [100, 120, 60, 110], "per_year": 12}
    holding = {"strategy": {"type": "buy_and_hold", "weight": 1}, "rebalancing": "quarterly"}
    result = run(data, maturity=0.25, guarantee=80, **holding)
    assert column(result, "value") == pytest.approx([100, 120, 60, 110])
    assert (result.replay.max_drawdown, result.replay.average_exposure) == pytest.approx((0.5, 1))
    assert result.replay.breach_count == 0
    assert codes(result) == {"under_floor_between_dates"}


def test_a_cushion_under_the_rounding_error_is_no_breach():
    replay = run({"returns": [-0.24] * 24, "per_year": 12}, 0.01, maturity=2).replay
    assert replay.final_value == 100
    assert (replay.breach_count, replay.loss) == (0, 0)


def test_monthly_keeps_the_day_and_waits_out_holidays():
    result = run(PRICES)
    assert trading_days(result)[:3] == ["2019-01-02", "2019-02-04", "2019-03-04"]
    assert trading_days(result)[6:8] == ["2019-07-03", "2019-08-02"]
    assert (len(trading_days(result)), result.replay.end) == (12, date(2020, 1, 2))
    assert result.replay.series[0].floor == pytest.approx(100 * exp(-0.03))
    assert not result.warnings


def test_weekly_keeps_the_weekday_of_maturity():
    days = trading_days(run(PRICES, rebalancing="weekly"))
    assert {date.fromisoformat(day).weekday() for day in days[1:]} == {3}
    assert len(days) == 53


def test_coarse_data_give_their_nearest_date():
    month_ends = np.busday_offset(
        np.arange("2019-02", "2021-02", dtype="datetime64[M]").astype("datetime64[D]") - 1, 0, "backward"
    )
    result = run(walk(month_ends, 12), rebalancing="quarterly")
    assert trading_days(result) == ["2019-01-31", "2019-04-30", "2019-07-31", "2019-10-31"]
    fridays = np.arange("2019-01-04", "2020-06-01", 7, dtype="datetime64[D]")
    assert trading_days(run(walk(fridays, 52)))[:4] == [
        "2019-01-04",
        "2019-02-01",
        "2019-03-01",
        "2019-04-05",
    ]


def test_a_gap_delays_trades_and_merges_them():
    result = run(walk(DAYS[(np.datetime64("2019-03-01") > DAYS) | (np.datetime64("2019-05-20") < DAYS)]))
    assert trading_days(result)[:4] == ["2019-01-02", "2019-02-04", "2019-05-21", "2019-06-03"]
    assert "gap_in_data" in codes(result)


def test_without_dates_only_the_first_period_is_short():
    result = run({"returns": [0.001] * 300, "per_year": 252}, maturity=0.5 + 10 / 252)
    assert np.flatnonzero(column(result, "rebalancing")).tolist() == [0, 10, 31, 52, 73, 94, 115]
    assert len(result.replay.series) == 137


def test_returns_give_what_their_prices_give():
    moves = np.diff(np.log(PRICES["prices"]))
    for data in {"log_returns": moves}, {"returns": np.expm1(moves)}:
        result = run({**data, "dates": DAYS[1:], "per_year": 252})
        assert result.replay.start == date(2019, 1, 2)
        assert column(result, "value") == pytest.approx(column(run(PRICES), "value"))


def test_dates_overrule_a_wrong_frequency():
    months = np.arange("2019-01", "2020-06", dtype="datetime64[M]").astype("datetime64[D]")
    result = run({**walk(months, 12), "per_year": 252})
    assert result.replay == run(walk(months, 12)).replay
    assert codes(result) == {"frequency_from_dates"}


@pytest.mark.parametrize("terms", [{"management_fee": 0.01, "transaction_cost": 0.002}, OBPI])
@pytest.mark.parametrize("kept", [23, 24, 100])
def test_the_past_does_not_depend_on_later_prices_or_rates(terms, kept):
    past = {"prices": PRICES["prices"][:kept], "dates": DAYS[:kept], "per_year": 252}
    rates = RATES | {name: RATES[name][RATES["dates"] <= DAYS[kept - 1]] for name in ("dates", "rates")}
    short, whole = run(past, rates, **terms), run(PRICES, RATES, **terms)
    assert short.replay.series == whole.replay.series[:kept]
    assert (short.replay.matured, short.replay.loss) == (False, None)
    assert "not_matured" in codes(short)


def test_rates_are_used_only_once_published():
    months = np.array(["2018-12-01", "2019-01-01", "2019-02-01"], dtype="datetime64[D]")
    rates = {"type": "history", "dates": months, "rates": [0.02, 0.05, 0.03]}
    at_once, delayed = run(PRICES, rates), run(PRICES, rates | {"delay_days": 31})
    assert at_once.replay.series[0].floor == pytest.approx(100 * exp(-0.05))
    assert delayed.replay.series[0].floor == pytest.approx(100 * exp(-0.02))
    assert (codes(at_once), codes(delayed)) == ({"stale_rate", "rate_may_look_ahead"}, {"stale_rate"})


def test_flat_rates_agree_in_every_form():
    curve = {"type": "curve", "maturities": [1], "zero_rates": [0.03]}
    for rate in curve, {"type": "history", "rates": [0.03] * DAYS.size}:
        assert column(run(PRICES, rate), "value") == pytest.approx(column(run(PRICES), "value"))


def test_obpi_is_a_bond_and_black_scholes_calls():
    result = run(PRICES, market={"dividend_yield": 0.01}, **OBPI)
    asked = request(PRICES, **OBPI)
    amount = participation(asked.contract, asked.model, Market(rate=0.03, dividend_yield=0.01))
    spot, left = amount * column(result, "asset")[:-1], 1 - column(result, "time")[:-1]
    high = (np.log(spot / 100) + (0.02 + 0.02) * left) / (0.2 * left**0.5)
    delta = spot * np.exp(-0.01 * left) * norm.cdf(high)
    value = delta + 100 * np.exp(-0.03 * left) * norm.sf(high - 0.2 * left**0.5)
    assert column(result, "value")[:-1] == pytest.approx(value)
    assert column(result, "exposure")[:-1] == pytest.approx(delta, abs=1e-6)
    assert result.replay.final_value == pytest.approx(max(100, amount * (1 + result.replay.asset_return)))


def test_obpi_with_no_guarantee_is_the_asset():
    result = run(PRICES, guarantee=0, **OBPI)
    assert column(result, "value") == pytest.approx(100 * column(result, "asset"))


@pytest.mark.parametrize(
    "terms",
    [
        {"rebalancing": "daily", "multiplier": 14, "management_fee": 0.01, "after_breach": "resume"},
        {"rebalancing": "weekly", "transaction_cost": 0.01, "execution_lag": 1, "management_fee": 0.01},
        {"strategy": {"type": "tipp", "multiplier": 6, "protection": 0.95}},
        OBPI,
    ],
)
def test_each_start_is_the_replay_from_that_date(terms, monkeypatch):
    monkeypatch.setattr(runner, "_CHUNK_MARKS", 2000)
    result = run(PRICES, RATES, starts={"first": "2019-03-01", "every": 23}, **terms)
    starts = result.starts
    assert (starts.count, starts.separate_lives, result.replay.start) == (21, 2, date(2019, 3, 1))
    for life in starts.lives[::2]:
        later = PRICES | {name: PRICES[name][life.start_index :] for name in ("prices", "dates")}
        alone = run(later, RATES, **terms).replay
        for name, figure in life:
            if name != "start_index":
                assert figure == pytest.approx(getattr(alone, name), abs=1e-10), (name, life.start)
    assert starts.final_value.minimum == min(life.final_value for life in starts.lives)
    assert "overlapping_starts" in codes(result)


def test_starts_count_the_lives_that_hold_the_crash():
    returns = np.where(np.arange(60) == 30, -0.3, 0.005)
    starts = run({"returns": returns, "per_year": 12}, starts={}).starts
    assert (starts.count, starts.separate_lives) == (49, 5)
    assert [life.start_index for life in starts.lives if life.breach_count] == list(range(19, 31))
    assert starts.breach_share == starts.loss_share == starts.capital_loss_share == 12 / 49


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"starts": {"last": "2021-06-01", "every": 50}}, "starts_left_out"),
        ({"rebalancing": "continuous"}, "traded_on_observations"),
        ({"rate": 0}, "no_cushion_at_start"),
        ({"rate": 0.5}, "looks_like_percent"),
        ({"market": {"dividend_yield": 0.02}}, "dividend_yield_unused"),
    ],
)
def test_doubts_are_told(fields, code):
    assert code in codes(run(PRICES, **fields))


MONTHLY = {"returns": [0.01] * 24, "per_year": 12}


@pytest.mark.parametrize(
    ("data", "fields", "pointer", "words"),
    [
        (MONTHLY, {"rebalancing": "daily"}, "/contract/rebalancing", "only 12"),
        (MONTHLY, {"maturity": 0.01}, "/contract/maturity", "shorter"),
        (MONTHLY, {"starts": {"first": "2020-01-01"}}, "/starts", "no dates"),
        (MONTHLY, {"starts": {}, "maturity": 3}, "/starts", "No start reaches"),
        (MONTHLY, {"rate": RATES}, "/market/rate", "have none"),
        (MONTHLY, {"rate": {"type": "history", "rates": [0.01]}}, "/market/rate", "25 prices"),
        (PRICES, {"rate": RATES | {"delay_days": 1}}, "/market/rate", "Start on 2019-01-03"),
        (PRICES, {"starts": {"first": "2030-01-01"}}, "/starts", "2019-01-02 to 2021-12-31"),
        (PRICES, {"rate": -0.01, **OBPI}, "/contract/guarantee", "Starting on 2019-01-02"),
        ({"prices": [1], "per_year": 12}, {}, "/data", "two prices"),
        ({"rates": [0.01, 0.02], "per_year": 12}, {}, "/data", "market.rate"),
        ({"returns": np.zeros(60_000), "per_year": 12}, {"starts": {}}, "/starts/every", "50,000"),
        ({"returns": np.zeros(40_000), "per_year": 10_000}, {"starts": {}}, "/starts/every", "10,000"),
    ],
)
def test_refusals_name_the_cause(data, fields, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        runner.Backtester(request(data, **fields))
    assert refusal.value.pointer == pointer


def test_only_obpi_takes_a_model_and_it_must():
    with pytest.raises(ValidationError, match="Give a model"):
        request(PRICES, strategy=OBPI["strategy"])
    with pytest.raises(ValidationError, match="Only OBPI"):
        request(PRICES, model=OBPI["model"])


def test_overflow_is_an_error():
    with pytest.raises(NumericalError, match="max_exposure"):
        run({"returns": [0.5] * 252, "per_year": 252}, multiplier=1000, rebalancing="daily")
