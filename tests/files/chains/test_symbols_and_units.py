"""Terms inside names, columns under other names, and prices that are not money."""

from datetime import date

import pytest

from gaprisk.files.chains.symbols import symbol
from tests.files.chains.test_chain_reader import AS_OF, EXPECTED, OPTIONS, PLAIN, long, quotes, read, wide
from tests.files.samples import codes, refused


@pytest.mark.parametrize(
    "name",
    [
        "ZZZ240426P04600000",
        ".ZZZ240426P4600",
        "ZZZ-26APR24-4600-P",
        "ZZZ-26APR24-4600-P-USDT",
        "ZZZ_USDC-26APR24-4600d0-P",
        "ZZZ-USD-240426-4600-P",
        "ZZZ-20240426-4600-P",
        "ZZZ US 4/26/24 P4600 Index",
        "ZZZ 04/26/2024 4600.00 P",
        "ZZZ Apr 26 2024 $4600 Put",
        "ZZZ 26 Apr 24 4600 PUT",
        "ZZZ26APR244600PE",
        "ZZZ|20240426|4600.00P",
        "P-ZZZ-4600-260424",
        "24 Apr 4600.00 (ZZZ2426P4600-E)",
    ],
)
def test_a_name_gives_the_terms(name):
    assert symbol(name) == ("ZZZ", date(2024, 4, 26), "put", 4600)


@pytest.mark.parametrize("name", ["ZZZ-26APR24", "ZZZ-PERPETUAL", "ZZZ-31APR24-4600-P", "ZZZ 26/04/24 P4600"])
def test_other_names_give_none(name):
    assert symbol(name) is None


@pytest.mark.parametrize(
    "header",
    [
        "quote_date,expiry,strike,type,best_bid_price,best_ask_price,mark,underlying_mid_price,x",
        "Snapshot Time (UTC),expiry,strike,type,Closing Bid,Closing Offer,last,Underlying Value,x",
        "quote_date,expiry,strike,type,bid_1545,ask_1545,close,underlying_bid_1545,underlying_ask_1545",
    ],
)
def test_bids_asks_the_day_and_the_spot_under_other_names(header):
    file = long(header, "2024-03-01,2024-06-07,{k},{side},{bid},{ask},9,1001,1001")
    chain, _, warnings = read(file)
    assert (quotes(file), chain.as_of, chain.spot, warnings) == (EXPECTED, AS_OF, 1001, [])


def test_a_bid_and_an_ask_are_never_passed_over_in_silence():
    file = long("expiry,strike,type,dealer_bid,dealer_ask,bid_size,mark", "2024-06-07,{k},{side},1,2,5,{ask}")
    (warning,) = read(file, as_of=AS_OF).warnings
    assert (warning.code, 'not "dealer_bid", "dealer_ask".' in warning.message) == ("unread_quotes", True)


def test_each_side_has_its_own_strikes_and_expiries():
    header = "Calls,,,,Puts\nExpiry,Strike,Bid,Ask,Expiry,Strike,Bid,Ask"
    file = wide(header, "2024-06-07,{k},{0},{1},2024-07-05,{k}.5,{2},{3}") + "\n,,,,2024-07-05,1100,90,91"
    puts = [(date(2024, 7, 5), k + 0.5, *rest) for _, k, *rest in EXPECTED[::2]]
    assert quotes(file, as_of=AS_OF) == [*EXPECTED[1::2], *puts, (date(2024, 7, 5), 1100, False, 90, 91)]


def test_tickers_that_cannot_be_read_are_no_roots():
    file = long("ticker,expiry,strike,type,bid,ask", "X{s}{k},2024-06-07,{k},{side},{bid},{ask}")
    assert set(read(file, as_of=AS_OF).data.roots) == {""}


def test_prices_in_units_of_the_underlying():
    rows = [f"2024-03-01,2024-06-07,{k},{side},{bid / 1000},{ask / 1000}" for k, side, bid, ask in OPTIONS]
    file = "\n".join(["date,expiry,strike,type,bid,ask", *rows])
    assert refused(read, file).startswith("/spot")
    assert (quotes(file, spot=1000), codes(read(file, spot=1000).warnings)) == (
        EXPECTED,
        ["converted_prices"],
    )
    assert read(file, spot=1000, quoted_in="underlying").warnings == []
    assert quotes(file, quoted_in="money")[0][3] == 0.01225


def test_a_spot_price_that_the_quotes_deny():
    assert codes(read(PLAIN, spot=100).warnings) == ["doubtful_spot"]
    assert quotes(PLAIN, spot=100) == quotes(PLAIN, spot=10_000) == EXPECTED


def test_options_are_checked_against_the_file_and_its_kind():
    assert refused(read, PLAIN, expiry="2024-06-14").startswith("/expiry")
    assert refused(read, PLAIN, spikes="drop").startswith("/spikes")


def test_a_title_gives_the_day_and_the_spot_even_when_split_at_a_comma():
    title = "Underlying Index: IDX 1001.40 As on Mar 01, 2024 15:30:30 IST\nExpiry Date: 07-Jun-2024"
    file = wide(
        f"{title}\nCalls,,,Puts\nBid Price,Ask Price,Strike,Bid Price,Ask Price", "{0},{1},{k},{2},{3}"
    )
    assert (quotes(file), read(file).data.as_of, read(file).data.spot) == (EXPECTED, AS_OF, 1001.4)
    assert refused(read, "March 2024\n" + file.partition("\n")[2]).startswith("/as_of")


@pytest.mark.parametrize(
    "header",
    [
        "TIMESTAMP,EXPIRY_DT,STRIKE_PR,OPTION_TYP,bid1,ask1,bid2,ask2",
        "TradDt,XpryDt,StrkPric,OptnTp,highest_bid,lowest_ask,ClsPric,SttlmPric",
    ],
)
def test_exchanges_own_names_and_the_best_of_an_order_book(header):
    file = long(header, "2024-03-01,2024-06-07,{k},{s}E,{bid},{ask},1,99")
    assert (quotes(file), read(file).warnings) == (EXPECTED, [])


@pytest.mark.parametrize(("headings", "count"), [("Buy Price,Sell Price", 1), ("Buy/Sell,Buy Qty", 0)])
def test_buying_and_selling_prices_are_not_passed_over_in_silence(headings, count):
    rows = [f"2024-04-26,{strike},put,{strike / 100},1,2" for strike in (4500, 4600, 4700)]
    chain = read("\n".join([f"expiry,strike,type,last,{headings}", *rows]), as_of="2024-03-04")
    assert codes(chain.warnings).count("unread_quotes") == count
