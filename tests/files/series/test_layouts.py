"""One made-up series, saved in many ways."""

import gzip
import io
import json
from datetime import date

import pandas as pd
import pytest
import xlwt

from tests.files.samples import codes, pairs, read, refused, xlsx, zipped

DAYS = [date(2024, 3, 12), date(2024, 3, 13), date(2024, 3, 14)]
VALUES = [998.5, 1012.25, 1003.0]
EXPECTED = list(zip(map(str, DAYS), VALUES, strict=True))


def saved(header, row, footer="", backwards=False):
    """In `row`: the date d, the value v, c with a decimal comma, g with thousands points, Unix time t."""
    lines = [
        row.format(d=d, v=v, c=str(v).replace(".", ","), g=f"{v:,}".translate({44: 46, 46: 44}), n=n, t=t)
        for n, (d, v, t) in enumerate(zip(DAYS, VALUES, (1710201600, 1710288000, 1710374400), strict=True))
    ]
    return "\n".join([header, *(lines[::-1] if backwards else lines), footer])


LAYOUTS = {
    "no header": saved("", "{d},{v}"),
    "no header, value first": saved("", "{v}\t{d}"),
    "no header, decimal comma": saved("", "{d:%d.%m.%Y};{c}"),
    "no header, spaces": saved("", "{d:%d.%m.%Y} {c}"),
    "ticker": saved("Date,^GSPC", "{d},{v}"),
    "numeric ticker": saved("Date,7203", "{d},{v}"),
    "pandas index": saved(",Date,SPY", "{n},{d} 00:00:00-04:00,{v}"),
    "pandas series": saved(",0", "{d},{v}"),
    "pandas print": saved("              Open  Adj Close\nDate", "{d}  5.5    {v}"),
    "R table": saved('"SPY.Open" "SPY.Close" "SPY.Adjusted"', '"{d}" 1 2 {v}'),
    "R csv": saved('"","date","adjusted","close"', '"{n}",{d},{v},7'),
    "yfinance by ticker": saved("Ticker,A,A,A\nPrice,Open,Close,Volume\nDate,,,", "{d},1,{v},5"),
    "Yahoo page": saved(
        "Date\tOpen\tClose Close price adjusted for splits.\tAdj Close Adjusted close price adjusted for "
        "splits "
        "and dividend and/or capital gain distributions.\tVolume",
        "{d:%b %d, %Y}\t1\t2\t{v:,}\t5",
        "Mar 11, 2024\t0.24 Dividend\n*Close price adjusted for splits.",
        backwards=True,
    ),
    "Tiingo": saved(
        "date,close,adjClose,adjHigh,adjVolume,divCash,splitFactor", "{d}T00:00:00.000Z,1,{v},2,3,0,1"
    ),
    "Alpha Vantage": saved("timestamp,open,close,adjusted_close,split_coefficient", "{d},1,2,{v},1.0"),
    "Stooq bulk": saved(
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<OPENINT>", "X.US,D,{d:%Y%m%d},000000,1,{v},0"
    ),
    "MetaTrader": saved("<DATE>\t<OPEN>\t<CLOSE>\t<TICKVOL>\t<SPREAD>", "{d:%Y.%m.%d}\t1\t{v}\t7\t2"),
    "TradingView": saved("time,open,high,low,close", "{t},1,2,3,{v}"),
    "Binance": saved("open_time,open,close,volume,close_time", "{t}000,1,{v},3,{t}999"),
    "CoinGecko": saved("snapped_at,price,market_cap,total_volume", "{d} 00:00:00 UTC,{v},5,6"),
    "day, month and year run together": saved("Obs;Close", "{d:%d%m%Y};{v}", backwards=True),
    "date and time run together": saved("Obs,Close", "{d:%Y%m%d}160000,{v}", backwards=True),
    "JavaScript": saved("Obs,Close", "{d:%a %b %d %Y} 00:00:00 GMT+0100 (Central European Time),{v}"),
    "XML date": saved("Obs,Close", "{d}+01:00,{v}", backwards=True),
    "French time": saved("Obs;Cours", "{d:%d/%m/%Y} 17h30;{c}"),
    "Compustat": saved("gvkey,datadate,price", "1690,{d:%Y%m%d},{v}"),
    "prior close": saved("Date,Prior Close,Last", "{d},5,{v}"),
    "Google Sheets": saved("Date,Close", "{d.month}/{d.day}/{d.year} 16:00:00,{v}"),
    "CRSP": saved("PERMNO,date,TICKER,PRC,VOL,RET", "10107,{d:%d%b%Y},X,{v},5,0.01"),
    "NSE": saved("Date ,PREV. CLOSE ,ltp ,close ,vwap ,52W H ", '{d:%d-%b-%y},1,2,"{v:,}",3,4'),
    "fund": saved(
        "Fund A\nAs of 2024-03-15\n\nAs Of,NAV per Share,Ex-Dividends,Shares Outstanding", "{d},${v},--,5"
    ),
    "Bloomberg": saved(
        "Security,SPX Index\nStart Date,2024-03-12\nEnd Date,2024-03-14\nPeriod,D\n\nDate,PX_LAST,PX_VOLUME",
        "{d},{v},9",
    ),
    "dated title": saved("2024-03-15,1003.0\nDate,Close", "{d},{v}"),
    "FRED text": saved(
        "Title: An index\nDate Range: 2024-03-12 to 2024-03-14\n\nDATE          VALUE", "{d}   {v}"
    ),
    "ECB portal": saved('"DATE","TIME PERIOD","An index (FM.D.U2.EUR)"', '"{d}","{d:%d %b %Y}","{v}"'),
    "ECB API": saved(
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT_MULT",
        'EXR.D,D,{d},{v},A,4,"A, 2.15 pm",0',
    ),
    "Bundesbank": saved(
        '"";BBK01.WU3141;BBK01.WU3141_FLAGS\n"";Ein Index;\nDezimalstellen;2;\nDimension;Eins;\n'
        "Stand vom;15.03.2024 12:00:01 Uhr;\n2024-03-10;.;Kein Wert vorhanden",
        "{d};{c};",
        '"";Quelle: Börse.',
    ),
    "Euronext": saved(
        '"Historical Data"\n"From 2024-03-12 to 2024-03-14"\nDate;Open;Last;Close', "{d:%d/%m/%Y};1;2;'{v}"
    ),
    "German": saved("Datum;Eröffnung;Schlusskurs;Stücke", "{d:%d.%m.%y};1;{g} €;5", backwards=True),
    "German words": saved("Tag;Kurs", "Mi., {d.day}. März {d.year};{g} EUR"),
    "French": saved("Date;Ouverture;Clôture;Clôture ajustée", "mar. {d.day} mars {d.year};1;2;{c}"),
    "Spanish": saved("Fecha,Último,Apertura,% var.", '{d.day} de marzo de {d.year},"{g}","1,5","0,1%"'),
    "Italian": saved("Data;Apertura;Chiusura", "{d:%d-%m-%Y};1;{c}"),
    "Dutch": saved("Datum;Hoog;Slotkoers", "{d.day} mrt. {d.year};1;{c}"),
    "Polish": saved("Data,Otwarcie,Zamknięcie,Wolumen", "{d},1,{v},5").encode("cp1250"),
    "Russian": saved("Дата;Откр.;Цена", "{d.day} марта {d.year} г.;1;{c}").encode("cp1251"),
    "Japanese": saved("日付,始値,終値", "{d.year}年{d.month}月{d.day}日,1,{v}").encode("cp932"),
    "Mac": saved("Date;Ouverture;Clôture;Autre", "{d};1;{c};2").encode("mac-roman"),
    "Swiss": saved("Datum;Wert", "{d};CHF {v:_}").replace("_", "’").encode("cp1252"),
    "narrow spaces": saved("Date;Cours", "{d};{g}").replace(".", "\u202f"),
    "UTF-16": saved("Date\tClose", "{d}\t{v}").encode("utf-16"),
    "UTF-16 unmarked": saved("Date\tClose", "{d}\t{v}").encode("utf-16-le"),
    "sep line": saved("sep=;\nDate;Close", "{d};{v}"),
    "lines in one cell": saved('"Date,""Close"""', '"{d},""{v}"""'),
    "trailing semicolons": saved("Date,Close;;", "{d},{v};;"),
    "doubled returns": saved("Date,Close", "{d},{v}").replace("\n", "\r\r\n"),
    "Markdown": saved("| Date | Close |\n|---|---|", "| {d} | {v} |"),
    "serials": "Date,Close\n45363,998.5\n45364,1012.25\n45365,1003\n",
    "date parts": saved("Year,Month,Day,Level", "{d.year},{d.month},{d.day},{v}"),
    "two-digit year": saved("Date,Close", "{d:%m/%d/%y},{v}"),
    "units and totals": saved(
        "Date,Close,Volume\n,USD,shares", "{d},{v},5", "Total,3013.75,15\nSource: 3 vendors"
    ),
    "joined files": saved("Date,Close", "{d},{v}") + saved("Date,Close", "{d},{v}"),
    "dates along a row": "Fund,2024-03-12,2024-03-13,2024-03-14\nA,998.5,1012.25,1003\n",
    "second table": saved("Date,Close", "{d},{v}", "\nDate,Dividend\n2024-01-05,0.2"),
    "Java": saved("Date,Close", "{d:%a %b %d} 00:00:00 EST 2024,{v}"),
    "named zone": saved("Date,Close", "{d} 00:00:00 America/New_York,{v}"),
    "zip": zipped("a.csv", saved("Date,Close", "{d},{v}")),
    "gzip": gzip.compress(saved("Date,Close", "{d},{v}").encode()),
    "xlsx": xlsx(
        Data=[
            ["Title"],
            [],
            [None, "Date", "Close"],
            *([None, *row] for row in zip(DAYS, VALUES, strict=True)),
        ]
    ),
    "CSV lines in xlsx": xlsx(Data=[[line] for line in saved("Date,Close", "{d},{v}").split()]),
}
DOCUMENTS = {
    "pairs": EXPECTED,
    "mapping": dict(EXPECTED),
    "columns": {"symbol": "X", "dates": [d for d, _ in EXPECTED], "prices": VALUES},
    "Alpha Vantage": {
        "Meta Data": {"1. Information": "Daily", "3. Last Refreshed": "2024-03-14"},
        "Time Series (Daily)": {d: {"4. close": "1", "5. adjusted close": str(v)} for d, v in EXPECTED[::-1]},
    },
    "FRED": {
        "count": 3,
        "observations": [{"realtime_start": "2024-04-01", "date": d, "value": str(v)} for d, v in EXPECTED],
    },
    "Quandl": {
        "dataset": {"column_names": ["Date", "Open", "Settle"], "data": [[d, 1, v] for d, v in EXPECTED]}
    },
    "Polygon": {
        "ticker": "X",
        "results": [
            {"o": 1, "h": 2, "l": 1, "c": v, "t": 1710216000000 + 86400000 * i} for i, v in enumerate(VALUES)
        ],
    },
    "CoinGecko": {
        name: [[1710201600000 + 86400000 * i, v * scale] for i, v in enumerate(VALUES)]
        for name, scale in (("prices", 1), ("market_caps", 9))
    },
    "Yahoo": {
        "chart": {
            "result": [
                {
                    "meta": {"validRanges": ["1d", "5d", "1mo", "1y"]},
                    "timestamp": [1710250200, 1710336600, 1710423000],
                    "indicators": {"quote": [{"close": [1, 2, 3]}], "adjclose": [{"adjclose": VALUES}]},
                }
            ],
            "error": None,
        }
    },
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    assert pairs(LAYOUTS[name]) == EXPECTED


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(name):
    assert pairs(json.dumps(DOCUMENTS[name], indent=1)) == EXPECTED


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("date_format", ["iso", "epoch"])
def test_pandas_json(orient, date_format):
    frame = pd.DataFrame({"Date": pd.to_datetime(DAYS), "Open": 1.5, "Close": VALUES})
    options = {"orient": orient, "date_format": "iso" if orient == "table" else date_format}
    assert pairs(frame.to_json(**options)) == EXPECTED
    if orient == "records":
        assert pairs(frame.to_json(**options, lines=True)) == EXPECTED
    else:
        assert pairs(frame.set_index("Date").to_json(**options)) == EXPECTED
        assert pairs(frame.set_index("Date")["Close"].to_json(**options)) == EXPECTED


def test_midnight_in_tokyo_keeps_its_day():
    days = pd.bdate_range("2024-03-04", periods=10, tz="Asia/Tokyo")
    for date_format in ("iso", "epoch"):
        text = json.dumps(
            {
                str(d.value // 10**6) if date_format == "epoch" else d.tz_convert("UTC").isoformat(): 5.5
                for d in days
            }
        )
        assert [day for day, _ in pairs(text)] == [str(day.date()) for day in days]


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Returns")
    for row, day in enumerate(DAYS):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="DD/MM/YY"))
        sheet.write(row, 1, 0.0125 * row, xlwt.easyxf(num_format_str="0.00%"))
    book.save(buffer := io.BytesIO())
    expected = list(zip(map(str, DAYS), [0, 0.0125, 0.025], strict=True))
    assert pairs(buffer.getvalue(), "returns", unit="percent") == expected


def test_the_first_readable_sheet_is_used():
    rows = [["Date", "Close"], *zip(DAYS, VALUES, strict=True)]
    book = xlsx(Notes=[["Made up"], ["Rows", 3], ["Saved", DAYS[0]]], A=rows, B=rows[:3])
    series, reading, warnings = read(book)
    assert (reading.sheet, len(series), codes(warnings)) == ("A", 3, ["other_sheets"])
    assert '"Notes", "B"' in warnings[0].message
    assert pairs(book, sheet="b") == pairs(book, sheet="3") == EXPECTED[:2]
    assert refused(read, book, sheet="C").startswith("/sheet")


@pytest.mark.parametrize(
    ("first", "second", "expected", "per_year"),
    [
        ("2023-01", "2023-02", "2023-02-28", 12),
        ("202301", "202302", "2023-02-28", 12),
        ("2023M01", "2023M02", "2023-02-28", 12),
        ("01/2023", "02/2023", "2023-02-28", 12),
        ("Jan-23", "Feb-23", "2023-02-28", 12),
        ("2023Jan", "2023Feb", "2023-02-28", 12),
        ("janv. 2023", "févr. 2023", "2023-02-28", 12),
        ("1871.09", "1871.1", "1871-10-31", 12),
        ("2023-Q1", "2023-Q2", "2023-06-30", 4),
        ("2022", "2023", "2023-12-31", 1),
        ("31/12/99", "07/01/00", "2000-01-07", 52),
    ],
)
def test_a_period_is_dated_by_its_last_day(first, second, expected, per_year):
    series, *_ = read(f"Date,Close\n{first},10\n{second},11\n")
    assert (str(series.dates[-1]), series.per_year) == (expected, per_year)


def test_only_the_first_of_several_tables_is_read():
    text = (
        "This file was made from the 202312 database, in part.\n\n,Mkt-RF,SMB\n"
        "202310,   -3.19,  -3.87\n202311,    8.84, -99.99\n202312,    4.85,   6.35\n\n"
        " Annual Factors: January-December \n,Mkt-RF,SMB\n  2022,  -21.60,  -6.95\n  2023,   21.69,  "
        "-3.23\n\n"
        "Copyright 2024\n"
    )
    assert pairs(text, "returns", unit="percent", column="SMB") == [
        ("2023-10-31", -0.0387),
        ("2023-12-31", 0.0635),
    ]
    assert "other_tables" in codes(read(text, "returns", unit="percent", column="mkt-rf").warnings)


def test_each_series_keeps_its_own_dates():
    text = "Date,A,Date,B\n2024-03-12,1.5,2023-01-02,7\n2024-03-13,2.5,2023-01-03,8\n,,2023-01-04,9\n"
    assert pairs(text, column="A") == [("2024-03-12", 1.5), ("2024-03-13", 2.5)]
    assert pairs(text, column="B") == [("2023-01-02", 7), ("2023-01-03", 8), ("2023-01-04", 9)]


def test_a_ticker_picks_its_close():
    text = saved("Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,", "{d},1,{v},2,3")
    assert '"Close A", "Close B"' in refused(read, text)
    for column in ("B", "Close B", "b close", "3"):
        assert pairs(text, column=column) == EXPECTED
    assert read(text, column="B")[1].date_column == "Date"


@pytest.mark.parametrize(
    "text",
    [
        "998.5\n1012.25\n1003\n",
        "Kurs\n998,5\n1.012,25\n1003\n",
        "998,5\n1012,25\n1003,0\n",
        'Price\n998.5\n"1,012.25"\nNA\n1003\n',
        "t,price\n0,998.5\n1,1012.25\n2,1003\n",
        "Day,Fund\n1,998.5\n2,1012.25\n3,1003\n",
        ",0\n0,998.5\n1,1012.25\n2,1003\n",
        "Open,Close\n45363,998.5\n45364,1012.25\n45366,1003\n",
        "[998.5, 1012.25, null, 1003]",
        '{"prices": [998.5, 1012.25, 1003]}',
    ],
)
def test_without_dates(text):
    series, _, warnings = read(text)
    assert (series.dates, series.values.tolist(), series.per_year) == (None, VALUES, 252)
    assert "no_dates" in codes(warnings)
    assert read(text, per_year=12)[0].per_year == 12


@pytest.mark.parametrize("row", ["{v},{d:%Y%m%d}", "{v},{serial}"])
def test_unnamed_dates_are_found_to_the_right_of_the_prices(row):
    days = [date(2024, 3, day) for day in range(1, 13)]
    lines = [row.format(d=d, v=d.day % 5 + 0.5, serial=45351 + d.day) for d in reversed(days)]
    assert pairs("\n".join(["Close,As at", *lines])) == [(str(d), d.day % 5 + 0.5) for d in days]


def test_a_grid_of_years_and_months_is_one_series():
    file = (
        "Net returns\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,YTD\n"
        "2024,1.5%,-2%,,,,,,,,,,,-0.53%\n2023,-,-,-,-,-,-,-,-,-,-,-,0.25%,0.25%\nAverage,1.5%,-2%"
    )
    assert pairs(file, "returns") == [("2023-12-31", 0.0025), ("2024-01-31", 0.015), ("2024-02-29", -0.02)]


def test_a_month_and_a_year_with_a_point_are_not_a_number():
    assert pairs("Monat;NAV\n01.2020;6\n12.2019;5") == [("2019-12-31", 5), ("2020-01-31", 6)]
