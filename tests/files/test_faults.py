"""Files that once gave a confident wrong number, or a false refusal."""

from datetime import date

import numpy as np
import pytest

from gaprisk.files import read_book, read_chain, read_series
from gaprisk.files.chains.quotes import quotes_of
from tests.files.samples import FAULTS, codes, refused

RATES = {"kind": "rates", "unit": "percent"}
DATED = {"as_of": "2024-03-04"}
APRIL = date(2024, 4, 26)


@pytest.mark.parametrize(
    ("name", "options", "count", "first", "last"),
    [
        ("nav-announcement-date", {}, 15, "2024-03-04 2.0006", "2024-03-22 2.0472"),
        (
            "french-daily-preamble",
            {"kind": "returns", "unit": "percent", "column": "Mkt-RF"},
            15,
            "2024-03-04 0.0001",
            "2024-03-22 0.0079",
        ),
        (
            "long-names-cut-alike",
            {"kind": "rates", "column": "1-year"},
            15,
            "2024-03-04 0.0455",
            "2024-03-22 0.0465",
        ),
        ("japanese-era-dates", RATES | {"column": "1年"}, 15, "2024-03-04 0.00333", "2024-03-22 0.00341"),
        ("yymmdd-lost-zero", {"date_order": "ymd"}, 15, "2006-03-06 100.03", "2006-03-24 102.36"),
        ("unix-times-sydney", {"time_zone": "Australia/Sydney"}, 20, "2024-03-18 80", "2024-04-12 82.75"),
        (
            "treasury-one-and-a-half-month",
            RATES | {"column": "1 Month"},
            20,
            "2024-03-04 0.031",
            "2024-03-29 0.031",
        ),
        ("one-day-bad-price", {"spikes": "drop"}, 20, "2024-03-04 7300", "2024-03-29 7550.82"),
        ("one-day-bad-price", {"spikes": "keep"}, 21, "2024-03-04 7300", "2024-03-29 7550.82"),
        # 40 × 31.54 / (31.54 + 8.89)
        ("close-with-capital-gains", {"payouts": "add_back"}, 20, "2024-03-04 31.2046", "2024-03-29 32.28"),
        # 1.0344 / 1.0349 − 1
        (
            "cumulative-return",
            {"kind": "returns", "cumulative": True},
            19,
            "2024-03-05 0.0008",
            "2024-03-29 -0.000483138",
        ),
        (
            "rates-zero-for-missing",
            RATES | {"column": "Long Rate", "zeros": "missing"},
            15,
            "2023-01-01 0.036",
            "2024-03-01 0.0385",
        ),
        # 252 ln(1.0004321)
        ("rate-percent-a-day", RATES | {"rate_per": "day"}, 15, "2024-03-04 0.108866", "2024-03-22 0.105087"),
        ("weekly-then-daily", {"resample": "weekly"}, 13, "2024-01-05 12", "2024-03-27 10.9069"),
    ],
)
def test_a_series_is_read_right(name, options, count, first, last):
    series, _, warnings = read_series(FAULTS / f"{name}.csv", **options)
    ends = [f"{series.date_at(i)} {series.values[i]:.6g}" for i in (0, -1)]
    assert (len(series), ends, warnings) == (count, [first, last], [])


@pytest.mark.parametrize(
    ("name", "options", "code", "parts"),
    [
        ("one-day-bad-price", {}, "price_spike", ["-16.0% at 2024-03-16", "spikes=drop"]),
        ("close-with-capital-gains", {}, "payout", ["8.89 paid out at 2024-03-18", "payouts=add_back"]),
        ("cumulative-return", {"kind": "returns"}, "assumed_cumulative", ["Cumulative Return"]),
        (
            "rates-zero-for-missing",
            RATES | {"column": "Long Rate"},
            "zero_rates",
            ["5 observations, from 2024-04-01"],
        ),
        ("rate-percent-a-day", {"kind": "rates"}, "doubtful_unit", ["rate_per=day"]),
        ("weekly-then-daily", {}, "frequency_change", ["2024-01-05 to 2024-03-01", "weekly"]),
        ("unix-times-sydney", {}, "time_zone", ["east"]),
    ],
)
def test_a_slip_is_named(name, options, code, parts):
    (warning,) = read_series(FAULTS / f"{name}.csv", **options).warnings
    assert warning.code == code
    assert all(part in warning.message for part in parts)


def test_times_across_a_clock_change_are_dated_without_the_zone():
    dates = read_series(FAULTS / "unix-times-sydney.csv").data.dates
    assert dates.tolist() == np.busday_offset("2024-03-18", np.arange(20)).tolist()


def test_refusals_name_the_real_cause():
    assert "yield curve" in refused(read_series, FAULTS / "yield-curve-by-maturity.csv", "rates")
    assert "ymd for 2006-03-06" in refused(read_series, FAULTS / "yymmdd-lost-zero.csv")
    assert refused(read_chain, FAULTS / "chain-nse-one-expiry.csv", **DATED).startswith("/expiry")
    assert "cell G3" in refused(read_book, FAULTS / "book-formula-without-value.xlsx")


@pytest.mark.parametrize(
    ("name", "options", "count", "spot", "quote", "warned"),
    [
        ("priced-in-coins", DATED, 20, 50000, (40000, True, 10685, 10685, "ZZZ"), ["converted_prices"]),
        ("best-bid-price", DATED, 20, 5000, (4600, True, 424.36, 426.36, ""), []),
        ("instrument-name-only", DATED, 20, 5000, (4600, True, 424.36, 426.36, "ZZZ"), []),
        ("nse-one-expiry", DATED | {"expiry": APRIL}, 22, None, (4600, True, 424.36, 426.36, ""), []),
        ("cboe-2011", {}, 20, 5000, (4600, True, 424.36, 426.36, "ZZZ"), []),
        ("two-strike-columns", {}, 20, None, (4700, False, 27.17, 28.17, ""), []),
        ("ticker-as-root", {}, 20, None, (4750, False, 34.92, 35.92, "MDX"), []),
    ],
)
def test_a_chain_is_read_right(name, options, count, spot, quote, warned):
    chain, _, warnings = read_chain(FAULTS / f"chain-{name}.csv", **options)
    assert (len(chain), 2 * chain.is_call.sum(), chain.as_of, chain.spot) == (
        count,
        count,
        date(2024, 3, 4),
        spot,
    )
    assert (APRIL, *quote) in quotes_of(chain)
    assert (set(chain.roots), codes(warnings)) == ({quote[-1]}, warned)
