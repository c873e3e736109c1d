"""What is refused, and what is warned of."""

import contextlib
import gzip
from datetime import date

import numpy as np
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st

from gaprisk.app.datasets.contents import pack, read_content
from gaprisk.engine.core.errors import InputError
from gaprisk.files.options import ReadOptions
from gaprisk.files.series.checks import reading_warnings, series_warnings
from gaprisk.files.series.series import Series, frequency
from gaprisk.files.tables import table
from gaprisk.files.tables.numbers import numeral
from tests.files.samples import codes, pairs, read, refused, xlsx, zipped


def column(*cells, name="Close", separator=","):
    rows = [f"2024-03-{day}{separator}{cell}" for day, cell in enumerate(cells, 11)]
    return "\n".join([f"Date{separator}{name}", *rows])


def dated(*days):
    return "\n".join(["Date,Close", *(f"{day},{n}.5" for n, day in enumerate(days, 1))])


@pytest.mark.parametrize(
    ("file", "parts"),
    [
        (dated("01/02/2024", "01/03/2024"), ["/date_order", "dmy for 2024-02-01", "mdy for 2024-01-02"]),
        (dated("24/03/12", "24/03/13"), ["/date_order", "ymd for 2024-03-12"]),
        (dated("13/02/2024", "02/14/2024"), ["mixes orders", "row 2", "row 3"]),
        (dated("2024-02-30", "2024-03-01", "2024-03-02"), ["row 2", "not a date"]),
        (dated("2024-02-28", "soon", "2024-03-02"), ["row 3", "not a date"]),
        (dated("2024-02-27", "2024-02-28", "2024-02-31"), ["row 4", "not a date"]),
        (dated("2024-W01", "2024-W02"), ["row 2", "not a date"]),
        (dated("2024-03-01", "2024-03-02", "2024-03-01"), ["2024-03-01", "row 2", "row 4"]),
        (dated("2024-03-01 10:00", "2024-03-01 11:00"), ["one observation a day"]),
        (column("1,2", "3,4", name="A,B"), ["/column", '"A", "B"']),
        (column("1,2", "3,4", name="High Yield,Equity"), ["/column"]),
        (column("1,2", "3,4", name="A Adj Close,B Close"), ["/column"]),
        (column("1,2", "3,4", name="LOW,HD"), ["/column"]),
        (column("A,2", "B,4", name="Ticker,Close"), ["several assets", "row 3"]),
        (column("1,2", "3,4", name="Value,Growth"), ["/column"]),
        (column("1,2", "3,4", name="Small Cap,Large Cap"), ["/column"]),
        (column("1,2", "3,4", name="Open,Volume"), ["/column"]),
        (column("x,2", "y,4", name="Close,Trades done"), ["/column", "no numbers"]),
        (column(",2", ",4", name="Close,Volume"), ["/column"]),
        ("2024-03-11,1,2,3\n2024-03-12,4,5,6", ["/column", '"column 2"']),
        (column("1.234", "1.301", separator=";"), ["/decimal", "row 2"]),
        (column('"1,234"', '"1,301"'), ["/decimal"]),
        (column("98,300;0.5%", "98,310;0.1%", name="Price;Change", separator=";"), ["/decimal"]),
        (column('"98,300",98.25', '"98,310",98.4', name="Price,Open"), ["/decimal"]),
        (column('98.300,"1.234.567"', '98.310,"1.234.567"', name="Price,Volume"), ["/decimal"]),
        (column("1,2", "3,4", name="Non-Adjusted Close,Close"), ["/column"]),
        (column("1,2", "3,4", name="NAV,Benchmark Close"), ["/column"]),
        (column(4.61, 4.62, name="log_price"), ["/column"]),
        (dated("Mar 28", "Mar 27", "Mar 26", "Mar 25"), ["year cannot be told"]),
        ("Close,When\n5,2024*03*12\n6,2024*03*11", ["row 2", "not a date"]),
        ("t,Close\n" + "\n".join(f"{738969 - n},{5 + n % 3}" for n in range(12)), ["counts down", "row 2"]),
        ("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2023,1,2\n,3,4", ["Row 3", "no year"]),
        (column("987", '"1.002"'), ["/decimal"]),
        (column("1.5", "1,5", separator=";"), ["mixes decimal marks"]),
        (column("998.5", "1,012.25", "999.5"), ["Row 3", "3 cells"]),
        (column("998,5", "999,25"), ["Row 2", "3 cells"]),
        (column(5, 0, 6), ["Row 3", "positive"]),
        (column(5, "(4.5)", 6), ["Row 3", "-4.5"]),
        (column(5, "about 6", 6), ["row 3", "not a number"]),
        (column("1.2K", 5, 6), ["row 2", "not a number"]),
        (column(5, 6, "inf"), ["row 4", "not a number"]),
        (column(5, 6, "1e999"), ["row 4", "not a number"]),
        (column("1,2", "3,4", name="Strike,Price"), ["/kind", "option_chain"]),
        (column("1%", "2%"), ["/kind"]),
        (column(5, '"6', 7, 8), ["Row 3", "quotation mark"]),
        (column(5), ["two values"]),
        ("Year,Month,Day,Level\n2024,3,,1003.0", ["/file"]),
        ("Date,Close\n", ["no rows of numbers"]),
        ("price\n5\noops\n6\n", ["row 3", "not a number"]),
        (" \n", ["empty"]),
        ("<!DOCTYPE html><p>404</p>", ["web page"]),
        (bytes(range(256)), ["not text"]),
        (xlsx(A=[[1]])[:-40], ["damaged"]),
        (b"\xd0\xcf\x11\xe0" + bytes(600), ["damaged"]),
        ('{"2024-03-11": 5, "2024-03-11": 6}', ["twice"]),
        ('{"dates": ["2024-03-11", "2024-03-12"], "prices": [1, 2, 3]}', ["equally long"]),
        ('[{"date": "2024-03-11", "value": 5},', ["line 1"]),
        ('[["2024-03-11", 5], ["2024-03-12", true]]', ["not a number"]),
        ("[" * 100_000, ["nested"]),
        (
            xlsx(A=[["Date", "Close"], [date(2024, 11, 3), 1], [date(2024, 12, 3), 2], ["13/03/2024", 3]]),
            ["swapped day and month"],
        ),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_refusal(file, parts):
    message = refused(read, file)
    assert all(part in message for part in parts), message


def test_options_settle_what_is_ambiguous_and_are_checked():
    assert pairs(dated("01/02/2024", "01/03/2024"), date_order="dmy")[1][0] == "2024-03-01"
    assert pairs(dated("01/02/2024", "01/03/2024"), date_order="month_first")[1][0] == "2024-01-03"
    assert pairs(column("1.234", "1.301", separator=";"), decimal=",")[0][1] == 1234
    assert pairs(column("1.234", "1.301", separator=";"), decimal="point")[0][1] == 1.234
    assert pairs(column("1.234;2,5", "1.301;3", name="Close;Open", separator=";"))[0][1] == 1234
    assert refused(read, dated("12/02/2024", "13/02/2024"), date_order="mdy").startswith("/date_order")
    assert refused(read, column(1.5, 2.5), decimal="comma").startswith("/decimal")
    assert refused(read, column(1.5, 2.5), column="Open").startswith("/column")
    assert refused(read, column(",1", ",2", name="Close,Adj Close"), column="Close").startswith("/column")


@pytest.mark.parametrize(
    ("kind", "file", "unit", "expected"),
    [
        ("returns", column(0.0213, -0.0034, name="A"), None, [0.0213, -0.0034]),
        ("returns", column(2.13, -0.34, name="A"), None, None),
        ("returns", column(0.21, -0.14, name="A"), None, None),
        ("returns", column(2.13, -1.34, name="A"), "decimal", None),
        ("returns", column(2.13, -0.34, name="A"), "percent", [0.0213, -0.0034]),
        ("returns", column("2.13%", "(0.34%)", name="A"), "percent", [0.0213, -0.0034]),
        ("returns", column("2.13%", 0.01, name="A"), None, None),
        ("returns", column(2.13, -0.34, name="Return (%)"), None, [0.0213, -0.0034]),
        ("returns", column(0.0213, -0.0034, name="Return (%)"), None, None),
        ("returns", column("5,2.13%", "6,−0.34 %", name="Price,Change %"), None, [0.0213, -0.0034]),
        (
            "returns",
            xlsx("0.00%", A=[[date(2024, 3, 1), 0.0213], [date(2024, 3, 2), 0.5]]),
            "percent",
            [0.0213, 0.5],
        ),
        ("log_returns", column("1,0.01", "2,0.02", name="Return,Log return"), None, [0.01, 0.02]),
        ("rates", column(0.0525, -0.005, name="A"), None, [0.0525, -0.005]),
        ("rates", column(5.25, 5.26, name="A"), None, None),
        ("rates", column(5.25, 5.26, name="A"), "decimal", None),
        ("rates", column(*[0.02, 0.05, 0.11] * 4, name="A"), None, None),
        ("rates", column("1,330", "-0,512", name="A", separator=";"), "percent", [0.0133, -0.00512]),
        (
            "rates",
            column("1,330;0.5", "1,280;0.5", name="Rate;Open", separator=";"),
            "percent",
            [0.0133, 0.0128],
        ),
        ("rates", "Yields in percent\n" + column(0.123, 0.125, name="A"), None, None),
        ("rates", column("1.330", "1.280", name="A", separator=";"), "percent", [0.0133, 0.0128]),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_percent_or_decimal(kind, file, unit, expected):
    if expected is None:
        assert refused(read, file, kind, unit=unit).startswith("/unit")
    else:
        assert read(file, kind, unit=unit)[0].values.tolist() == expected


@pytest.mark.parametrize(
    ("file", "code"),
    [
        (dated("2024-03-01", "2024-03-05", "2024-03-04"), "unsorted_dates"),
        (dated("2024-03-01", "", "2024-03-04"), "missing_dates"),
        (dated("2024-03-01", "2150-03-04"), "future_dates"),
        (column("1,", "2,", name="Close,Adj Close"), "empty_column"),
        (column("1,2", "3,4", name="NAV,Benchmark"), "other_columns"),
        (column("101.5,7", "102.5,8", "10", name="Close,Volume"), "short_rows"),
        (column(1, "#N/A", 2), "missing_values"),
        (column("1.234", "1.301", separator="\t"), "assumed_decimal"),
        (column('"71,200",0.5%', '"71,300",0.1%', name="Price,Change"), "assumed_decimal"),
        (column("1,2", "3,4", name="Close,Open") + "\nEx-date,Dividend\n2024-06-03,0.5", "other_tables"),
        ("45363,1.5\n45364,2.5\n45365,3.5", "assumed_dates"),
    ],
)
def test_warning(file, code):
    assert codes(reading_warnings(read(file).warnings)) == [code]


def test_real_prices_are_warned_of_only_once_spoiled():
    frame = sp500.load()
    series, _, warnings = read(frame.to_csv())
    assert series.values.tolist() == frame["Adj Close"].tolist()
    assert (series.per_year, warnings) == (252, [])
    dates, prices, n = series.dates, series.values, np.arange(len(series))

    def doubted(dates, prices):
        return series_warnings(Series("prices", dates, prices, 252))

    for ratio in (2, 1.5, 7, 0.1):
        [split] = doubted(dates, np.where(n < 1500, prices, prices / ratio))
        assert (split.code, str(dates[1500]) in split.message) == ("possible_split", True)
    assert codes(doubted(dates, np.where((n > 99) & (n < 106), prices[99], prices))) == ["stale_prices"]
    assert codes(doubted(np.delete(dates, range(50, 70)), np.delete(prices, range(50, 70)))) == ["long_gap"]
    assert codes(doubted(dates[::2], prices[::2])) == ["irregular_dates"]
    assert [frequency(dates[::step]) for step in (5, 10, 21, 63, 252)] == [52, 26, 12, 4, 1]
    assert frequency(np.arange("2024-01", "2024-03", dtype="datetime64[D]")) == 365


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b"1\n" * (table.MAX_ROWS + 1), "200,000 rows"),
        (lambda: b"1," * (table.MAX_CELLS + 1), "4,000,000 cells"),
        (lambda: b"1.5," * (table.MAX_COLUMNS + 1), "2,000 columns"),
        (lambda: zipped("xl/workbook.xml", bytes(table.MAX_UNPACKED_BYTES + 1)), "64 MB when unpacked"),
        (lambda: gzip.compress(bytes(table.MAX_BYTES + 1), 1), "32 MB when unpacked"),
    ],
)
def test_limit(make, limit):
    assert limit in refused(read, make())


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_grouped_numbers_keep_their_value(cents, marks):
    found = numeral(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)))
    assert (found.point if marks[1] == "." else found.comma) == cents / 100


PIECES = [
    *(
        "Date",
        "Close",
        "Year",
        "Month",
        "strike",
        "expiry",
        "bid",
        "ask",
        "price",
        "type",
        "call",
        "days",
        "",
    ),
    *(
        "2024-03-12",
        "2025-01-17",
        "01/02/24",
        "202403",
        "45363",
        "1710201600",
        "0",
        "1",
        "-1",
        "2.5",
        "1,234",
    ),
    *("1e300", "1e-300", "5%", "NA", "Total", '"', "²", "٣", "SPX250117C00100000"),
]


@settings(max_examples=300)
@given(
    st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5), max_size=6),
    st.sampled_from(["", "Date;Close\n", "date;expiry;strike;type;price\n"]),
    st.sampled_from(["prices", "returns", "rates", "option_chain"]),
)
def test_any_table_is_read_or_refused(rows, header, kind):
    file = header + "\n".join(map(";".join, rows))
    with contextlib.suppress(InputError):
        assert pack(read_content(file.encode(), kind, ReadOptions()))[0].count > 0


def test_small_rates_to_three_places_may_be_percent():
    text = column(*(f"0.0{n}" for n in range(31, 45)), name="DTB3")
    assert "doubtful_unit" in codes(read(text, kind="rates").warnings)
    assert "doubtful_unit" not in codes(read(text, kind="rates", unit="decimal").warnings)
