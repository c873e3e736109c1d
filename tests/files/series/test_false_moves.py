"""Moves that no market made are named and mended. Real ones are left alone."""

import numpy as np
import pytest
from arch.data import nasdaq, sp500, vix, wti

from gaprisk.files.series.checks import series_warnings
from gaprisk.files.series.series import Series
from tests.files.samples import codes, read, refused

DAYS = np.busday_offset("2024-01-02", np.arange(60))
PRICES = (100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.007, 60)))).round(2)
# The S&P 500's closes from 1 October 1987, and from 19 February 2020.
OCTOBER_1987 = (
    "327.33 328.07 328.08 319.22 318.54 314.16 311.07 309.39 314.52 305.23 298.08 282.70 224.84 236.83 "
    "258.38 248.25 248.22 227.67 233.19 233.28 244.77 251.79 255.75 250.82 248.96 254.48 250.41"
)
MARCH_2020 = (
    "3386.15 3373.23 3337.75 3225.89 3128.21 3116.39 2978.76 2954.22 3090.23 3003.37 3130.12 3023.94 2972.37 "
    "2746.56 2882.23 2741.38 2480.64 2711.02 2386.13 2529.19 2398.10 2409.39 2304.92 2237.40 2447.33 2475.56 "
    "2630.07 2541.47 2626.65 2584.59"
)


def table(days=DAYS, **columns):
    rows = zip(days, *columns.values(), strict=True)
    return "\n".join([",".join(["Date", *columns]), *(",".join(map(str, row)) for row in rows)])


def at(index, value, size=60):
    return np.where(np.arange(size) == index, value, 0)


@pytest.mark.parametrize(("start", "closes"), [("1987-10-01", OCTOBER_1987), ("2020-02-19", MARCH_2020)])
def test_a_real_crash_stays_unflagged_whatever_is_mended(start, closes):
    prices = np.array(closes.split(), float)
    text = table(np.busday_offset(start, np.arange(len(prices))), Close=prices)
    assert read(text).warnings == []
    assert read(text, spikes="drop", zeros="missing").data.values.tolist() == prices.tolist()


@pytest.mark.parametrize("source", [sp500, nasdaq, vix, wti])
def test_decades_of_real_prices_hold_no_false_move(source):
    frame = source.load().dropna()
    series = Series(
        "prices",
        frame.index.values.astype("datetime64[D]"),
        frame.iloc[:, -2 if frame.shape[1] > 1 else 0].to_numpy(),
        252,
    )
    assert not {"price_spike", "frequency_change"} & set(codes(series_warnings(series)))


@pytest.mark.parametrize(
    ("rows", "factor"), [([20], 0.9), ([1], 1.12), ([58], 0.85), ([20, 21], 0.8), ([20, 26], 0.85)]
)
def test_a_spike_is_named_and_dropped(rows, factor):
    prices = PRICES * np.where(np.isin(np.arange(60), rows), factor, 1)
    (warning,) = read(table(Close=prices)).warnings
    assert (warning.code, str(DAYS[rows[0]]) in warning.message) == ("price_spike", True)
    series, reading, warnings = read(table(Close=prices), spikes="drop")
    assert (series.values.tolist(), warnings) == (np.delete(PRICES, rows).tolist(), [])
    assert (reading.skipped[0].rows, reading.mended) == ([row + 2 for row in rows], DAYS[rows].tolist())
    if rows != [1]:
        returns = read(table(DAYS[1:], Return=prices[1:] / prices[:-1] - 1), "returns", spikes="drop").data
        assert PRICES[0] * np.cumprod(1 + returns.values) == pytest.approx(np.delete(PRICES, rows)[1:])


@pytest.mark.parametrize(
    ("heading", "share", "sign"),
    [
        ("Dividend", 0.2, 1),
        ("Dividend", 0.06, 1),
        ("Withdrawals", 0.3, -1),
        ("Net flow", 0.3, -1),
        ("Cash flow", 0.3, 1),
        ("Deposit", -0.25, -1),
    ],
)
def test_a_flow_in_the_same_row_is_added_back(heading, share, sign):
    values = PRICES * np.where(np.arange(60) >= 30, 1 - share, 1)
    text = table(Value=values, **{heading: at(30, sign * share * PRICES[30])})
    assert "payout" in codes(read(text).warnings)
    assert share < 0.1 or "payout" in codes(read(text, resample="weekly").warnings)
    series, _, warnings = read(text, payouts="add_back")
    assert series.values == pytest.approx(PRICES * (1 - share))
    assert warnings == read(text, payouts="ignore").warnings == []


def test_payouts_that_the_prices_hold_already_or_that_are_small_pass():
    adjusted = table(Close=PRICES, Dividends=at(30, 20))
    assert read(adjusted).warnings == read(table(Close=PRICES, Dividends=at(30, 0.5))).warnings == []
    assert read(adjusted, payouts="add_back").data.values.tolist() == PRICES.tolist()
    assert refused(read, table(Close=PRICES), payouts="add_back").startswith("/payouts")


@pytest.mark.parametrize(
    ("total", "price"),
    [
        ("net_asset_value", "nav_per_unit"),
        ("NAV", "Price"),
        ("Total Net Assets", "NAV"),
        ("VL_PATRIM_LIQ", "VL_QUOTA"),
        ("Value", "Fund A"),
    ],
)
def test_a_funds_assets_are_not_its_price(total, price):
    units = np.where(np.arange(60) < 30, 5000, 3600)
    text = table(**{total: (PRICES * units).round(2), "Units outstanding": units, price: PRICES})
    assert read(text).data.values.tolist() == PRICES.tolist()
    assert "total_assets" in codes(read(text, column=total).warnings)


def test_a_days_gain_is_no_payout():
    values = PRICES * np.where(np.arange(60) >= 30, 0.8, 1)
    assert "payout" not in codes(read(table(Close=values, Gain=np.diff(values, prepend=100))).warnings)


def test_assets_are_known_by_their_size_or_read_alone_with_a_warning():
    assert read(table(**{"NAV": PRICES * 1e6, "Share Price": PRICES})).reading.column == "Share Price"
    assert codes(read(table(AUM=PRICES * 1e4)).warnings) == ["total_assets"]


def test_cumulative_returns_are_noticed_without_a_name_and_converted():
    text = table(Return=PRICES / PRICES[0] - 1)
    assert "cumulative_returns" in codes(read(text, "returns", unit="decimal").warnings)
    expected = pytest.approx(PRICES[1:] / PRICES[:-1] - 1)
    assert read(text, "returns", cumulative=True).data.values == expected
    percent = table(**{"Since inception (%)": 250 * PRICES / PRICES[0] - 100})
    assert read(percent, "returns").data.values == expected
    assert "kind=prices" in refused(read, table(cum_return=PRICES / PRICES[0]), "returns")
    ytd = table(["2023-11-30", "2023-12-31", "2024-01-31"], YTD=["10%", "21%", "2%"])
    assert read(ytd, "returns").data.values == pytest.approx([0.1, 0.02])


@pytest.mark.parametrize(
    ("rates", "flagged"),
    [
        ([4.1, 4.11, 0, 4.12, 4.1], True),
        ([0, 0, 0, 3.2, 3.21], True),
        ([0.61, 0.62, 0, 0.62, 0.61], True),
        ([0.25, 0.05, 0, 0, 0, 0, 0.5, 1.25], False),
        ([0.03, 0.01, 0, 0.02, 0.01], False),
        ([-0.5, -0.5, 0, 0, 0.75, 1.5], False),
    ],
)
def test_zeros_that_mean_missing(rates, flagged):
    warnings = read(table(DAYS[: len(rates)], Rate=rates), "rates", unit="percent").warnings
    assert ("zero_rates" in codes(warnings)) == flagged


def test_a_price_of_zero_can_be_left_out():
    text = table(Close=PRICES * (np.arange(60) != 9))
    assert "zeros=missing" in refused(read, text)
    assert len(read(text, zeros="missing").data) == 59


@pytest.mark.parametrize(
    ("coarse", "word"), [(np.arange(0, 400, 5), "weekly"), (np.arange(0, 400, 21), "monthly")]
)
def test_a_coarse_stretch_in_ten_years_of_daily_prices(coarse, word):
    frame = sp500.load()["Close"][-2500:]
    text = frame.iloc[np.r_[coarse, 400:2500]].to_csv()
    (warning,) = [each for each in read(text).warnings if each.code == "frequency_change"]
    assert f"From {frame.index[0].date()}" in warning.message
    assert word in warning.message
    series, _, warnings = read(text, resample="monthly")
    assert (series.per_year, warnings) == (12, [])
    assert series.values[-90:].tolist() == frame.resample("ME").last()[-90:].tolist()


def test_a_payout_belongs_to_its_own_asset():
    figures = {"A Close": PRICES, "B Close": PRICES * 2, "A Dividends": at(9, 0.5), "B Dividends": at(-1, 0)}
    named = table(**figures)
    headed = "Price,Close,Close,Dividends,Dividends\nTicker,A,B,A,B\n" + named.partition("\n")[2]
    for text in (named, headed):
        assert read(text, column="B Close", payouts="add_back").data.values.tolist() == (PRICES * 2).tolist()
        assert read(text, column="A Close", payouts="add_back").reading.mended == [DAYS[9].item()]


FALLEN = (PRICES * np.where(np.arange(60) < 30, 1, 0.8)).round(2)
PAID = at(30, round(PRICES[30] * 0.2, 2))


@pytest.mark.parametrize(
    ("name", "sign"), [("Return of Capital", 1), ("Cash Amount", 1), ("分配金", 1), ("Net Deposits", -1)]
)
def test_an_amount_that_explains_a_fall_is_a_payout_under_any_name(name, sign):
    text = table(NAV=FALLEN, Dividends=at(10, 0.01), **{name: sign * PAID})
    assert "payout" in codes(read(text).warnings)
    assert read(text, payouts="add_back").data.values == pytest.approx(0.8 * PRICES, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_deposit_explains_a_rise_with_either_sign(sign):
    risen = PRICES * np.where(np.arange(60) < 30, 1, 1.25)
    text = table(NAV=risen, Deposits=sign * at(30, PRICES[30] / 4))
    assert read(text, payouts="add_back").data.values == pytest.approx(1.25 * PRICES)


@pytest.mark.parametrize(
    "other", [{"Stock Splits": PAID}, {"Note": at(30, 3)}, {"Other": PAID + 0.5}, {"Other": np.roll(PAID, 5)}]
)
def test_other_figures_beside_a_fall_do_not_explain_it(other):
    assert "payout" not in codes(read(table(NAV=FALLEN, **other)).warnings)


@pytest.mark.parametrize(("rate", "is_wrong"), [(999.99, True), (30.1, True), (0.301, True), (7, False)])
def test_a_rate_that_leaps_tenfold_for_a_day_is_named(rate, is_wrong):
    text = table(Yield=np.where(at(20, 1), rate, (PRICES * 0.03).round(3)))
    warnings = read(text, "rates", unit="percent").warnings
    assert [str(DAYS[20]) in warning.message for warning in warnings] == [True] * is_wrong
    assert len(read(text, "rates", unit="percent", spikes="drop").data) == 60 - is_wrong


@pytest.mark.parametrize(("rates", "expected"), [(PRICES * 0.0075, ["zero_rates"]), (np.full(60, 0.75), [])])
def test_only_a_policy_rate_drops_from_a_low_level_to_zero(rates, expected):
    text = table(Rate=np.where(np.arange(60) < 55, rates, 0).round(3))
    assert codes(read(text, "rates", unit="percent").warnings) == expected


def test_a_rate_named_daily_with_no_unit_is_doubted():
    text = table(**{"Taxa diária": (PRICES * 0.00043).round(6)})
    assert "rate_per=day" in read(text, "rates").warnings[0].message
