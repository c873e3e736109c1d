"""The right column, on the right dates, in any layout."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.samples import codes, pairs, read, refused, xlsx

EXPECTED = [("2024-03-13", 101.5), ("2024-03-14", 102.5)]


def dates(text, **options):
    return [day for day, _ in pairs(text, **options)]


@pytest.mark.parametrize(
    "text",
    [
        "Published,Valuation date,NAV\n2024-03-14,2024-03-13,101.5\n2024-03-15,2024-03-14,102.5",
        "Report Date,Date,NAV\n2024-03-14,2024-03-13,101.5\n2024-03-15,2024-03-14,102.5",
        "Start date,End date,NAV\n2024-03-12,2024-03-13,101.5\n2024-03-13,2024-03-14,102.5",
        "Settlement date,Price,Trade date\n20240315,101.5,20240313\n20240318,102.5,20240314",
        "Made up, for a test, with no meaning, in any month, at "
        "all\nDate,Close\n2024-03-13,101.5\n2024-03-14,102.5",
        "Time period,daily\n,Open,High,Close\n2024-03-13,1,2,101.5\n2024-03-14,1,2,102.5",
        "Date,Close\n令和6年3月13日,101.5\n令和6年3月14日,102.5",
        "Date,Close\n113/03/13,101.5\n113/03/14,102.5",
        "Date,Close\n13/03/2567,101.5\n14/03/2567,102.5",
    ],
)
def test_the_values_get_their_own_dates(text):
    assert (pairs(text), read(text).warnings) == (EXPECTED, [])


def test_rival_dates_are_named_and_can_be_chosen():
    text = "Date A,Date B,NAV\n2024-03-12,2024-03-13,101.5\n2024-03-13,2024-03-14,102.5"
    assert codes(read(text).warnings) == ["other_dates"]
    assert pairs(text, date_column="date b") == pairs(text, date_column="2") == EXPECTED
    assert refused(read, text, date_column="NAV").startswith("/date_column")


def test_dates_across_a_change_of_era():
    assert dates("Date,Close\nH31.4.26,1.5\nR1.5.7,1.6\nS64.1.6,1.4") == [
        "1989-01-06",
        "2019-04-26",
        "2019-05-07",
    ]
    assert dates("Date,Close\n99/12/31,1.5\n100/01/03,1.6") == ["2010-12-31", "2011-01-03"]


def test_six_digit_dates_without_their_zeros():
    days = np.busday_offset("1999-12-20", np.arange(900)).tolist()
    for spelling in ("%y%m%d", "%d%m%y", "%m%d%y"):
        for stretch in (days, days[-40:]):
            text = "date,close\n" + "\n".join(f"{int(day.strftime(spelling))},1.5" for day in stretch)
            order = spelling.replace("%", "")
            assert dates(text, date_order=order) == list(map(str, stretch))
    assert dates("date,close\n40115,1.5\n40116,1.6") == ["2009-10-29", "2009-10-30"]


@pytest.mark.parametrize(
    ("zone", "hour"),
    [
        ("Australia/Sydney", 10),
        ("Australia/Sydney", 0),
        ("Europe/London", 0),
        ("Pacific/Auckland", 10),
        ("America/New_York", 19),
        ("America/New_York", 16),
    ],
)
@pytest.mark.parametrize(
    "spell", [lambda t: f"{t.timestamp() * 1000:.0f}", lambda t: f"{t:%Y-%m-%dT%H:%M:%SZ}"]
)
def test_times_in_utc_are_dated_as_in_their_market(zone, hour, spell):
    days = np.busday_offset("2024-02-19", np.arange(50)).tolist()
    times = [datetime.combine(day, time(hour), ZoneInfo(zone)).astimezone(UTC) for day in days]
    text = "time,close\n" + "\n".join(f"{spell(moment)},{100 + n}.5" for n, moment in enumerate(times))
    assert dates(text) == dates(text, time_zone=zone) == list(map(str, days))


def test_a_market_that_trades_on_sundays_keeps_its_local_dates():
    days = [date(2024, 3, 3) + timedelta(n) for n in range(14) if n % 7 < 5]
    assert dates("Date,Close\n" + "\n".join(f"{day} 17:25:00,1.5" for day in days)) == list(map(str, days))


TENORS = "Date,1 Mo,1.5 Month,15 Month,1 Yr,10 Yr\n2024-03-13,1,2,3,4,5\n2024-03-14,1,2,3,4,5"


@pytest.mark.parametrize(
    ("wanted", "name"),
    [
        ("1 month", "1 Mo"),
        ("1M", "1 Mo"),
        ("1.5 Mo", "1.5 Month"),
        ("15 month", "15 Month"),
        ("12 months", "1 Yr"),
        ("1-year", "1 Yr"),
    ],
)
def test_a_tenor_picks_only_itself(wanted, name):
    assert read(TENORS, "rates", unit="percent", column=wanted).reading.column == name


def test_a_near_name_is_no_match():
    for wanted in ("5 Month", "0 Yr"):
        assert refused(read, TENORS, "rates", unit="percent", column=wanted).startswith("/column")


def test_long_names_are_offered_by_what_tells_them_apart():
    start = "Yield on made-up bonds of the first class, " * 4
    text = f'Date,"{start}short","{start}long"\n2024-03-13,1.5,101.5\n2024-03-14,1.5,102.5'
    assert '"…short", "…long"' in refused(read, text)
    assert pairs(text, column="…long") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Fund A,,,Fund "
        "B,\nDate,Close,,Date,Close\n2024-03-11,1.5,,2024-03-13,101.5\n2024-03-12,1.6,,2024-03-14,102.5",
        ",Fund A,,Fund B,\nDate,Open,Close,Open,Close\n2024-03-13,1,2,3,101.5\n2024-03-14,1,2,3,102.5",
        "SERIES,DESCRIPTION\nXA,Fund A\nXB,Fund B\n\nDATE,XA,XB\n2024-03-13,1.5,101.5\n2024-03-14,1.6,102.5",
    ],
)
def test_a_name_above_its_columns_picks_them(text):
    assert pairs(text, column="Fund B") == EXPECTED


def test_rates_for_a_day_or_a_month_become_yearly():
    text = "Date,Selic (% a.d.)\n2024-03-13,0.04\n2024-03-14,0.04"
    assert refused(read, text, "rates").startswith("/rate_per")
    for period, count in (("day", 252), ("month", 12)):
        rates = read(text, "rates", unit="percent", rate_per=period).data.values
        assert np.exp(rates) == pytest.approx(1.0004**count)


@pytest.mark.parametrize("last", [["=A3+1", 103.5], [date(2024, 3, 15), "=B3"]])
def test_a_formula_without_a_value_is_no_footer(last):
    rows = [["Date", "Close", "Move"], [date(2024, 3, 13), 101.5], [date(2024, 3, 14), 102.5, "=B3-B2"]]
    assert pairs(xlsx(Prices=rows)) == EXPECTED
    assert "recalculate" in refused(read, xlsx(Prices=[*rows, last]))


SPELLINGS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%d-%b-%y",
    "%b %d %Y",
    "%Y-%m-%d 16:00:00",
]
TITLES = [
    "Fund A",
    "Prices, in euros, at the close of each day",
    "ISIN,XX0000000001",
    "Downloaded,2024-06-01",
    "",
]
OTHERS = {
    "Volume": lambda n, price: 1000 + 37 * n % 91,
    "Open": lambda n, price: price + 1,
    "Total net assets": lambda n, price: round(price * (900 + n), 2),
    "Currency": lambda n, price: "EUR",
    "Dividends": lambda n, price: 0,
}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_a_known_series_is_read_back_from_any_layout(data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    random = np.random.default_rng(data.draw(st.integers(0, 1000)))
    days = np.busday_offset("2005-01-03", random.integers(4000) + np.arange(30)).tolist()
    prices = (draw(7, 95, 4800) * np.exp(random.normal(0, 0.01, 30).cumsum())).round(2).tolist()
    separator, spelling = draw(",", ";", "\t", "|"), draw(*SPELLINGS)
    mark = "." if separator == "," else draw(".", ",")
    columns = {draw("Date", "nav_date", "Datum"): [day.strftime(spelling) for day in days]}
    columns["Published"] = [(day + timedelta(1)).strftime(spelling) for day in days]
    columns[draw("Close", "Adj Close", "NAV", "NAV per share", "Schlusskurs")] = prices
    for name in data.draw(st.sets(st.sampled_from(sorted(OTHERS))).map(sorted)):
        columns[name] = [OTHERS[name](n, price) for n, price in enumerate(prices)]
    names, quote = data.draw(st.permutations(list(columns))), draw("", '"')

    def line(cells):
        texts = (cell if isinstance(cell, str) else str(cell).replace(".", mark) for cell in cells)
        return separator.join(f"{quote}{text}{quote}" for text in texts)

    rows = [line(row) for row in zip(*(columns[name] for name in names), strict=True)][:: draw(1, -1)]
    titles = data.draw(st.lists(st.sampled_from(TITLES), max_size=3))
    text = draw("\n", "\r\n").join([*titles, line(names), *rows, draw("", "Source: made up")])
    series, _, warnings = read(text.encode(draw("utf-8", "utf-8-sig", "utf-16")))
    assert (series.dates.tolist(), series.values.tolist(), warnings) == (days, prices, [])
