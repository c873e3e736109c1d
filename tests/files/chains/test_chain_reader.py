"""One made-up chain, saved in many ways."""

import json
from datetime import date

import pytest

from gaprisk.files.chains.quotes import quotes_of
from gaprisk.files.chains.reader import read_chain
from tests.files.samples import as_bytes, codes, refused, xlsx

AS_OF, EXPIRY = date(2024, 3, 1), date(2024, 6, 7)
SMILE = [(950, 70.5, 71.5, 12.25, 12.75), (1000, 35.5, 36.5, 27.25, 27.75), (1050, 13.5, 14.5, 55.25, 55.75)]
OPTIONS = [(k, side, *pair) for k, *q in SMILE for side, pair in (("put", q[2:]), ("call", q[:2]))]
EXPECTED = [(EXPIRY, k, side == "call", bid, ask) for k, side, bid, ask in OPTIONS]


def read(file, **options):
    return read_chain(as_bytes(file), **options)


def quotes(file, **options):
    return [quote[:5] for quote in quotes_of(read(file, **options)[0])]


def symbol(strike, side, root="IDX"):
    return f"{root}240607{side[0].upper()}{strike * 1000:08}"


def long(header, row, sides=("call", "put")):
    rows = [
        row.format(k=k, side=side, s=side[0].upper(), bid=bid, ask=ask, symbol=symbol(k, side))
        for k, side, bid, ask in OPTIONS
        if side in sides
    ]
    return "\n".join([header, *rows])


def wide(header, row):
    rows = [row.format(*q, k=k, call=symbol(k, "c"), put=symbol(k, "p", "IDXW")) for k, *q in SMILE]
    return "\n".join([header, *rows])


CBOE_NAMES = "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Vol,Strike,Puts,Last Sale,Net,Bid,Ask,Vol"
CBOE_ROW = ",{call},9,-1,{0},{1},0,{k}.000,{put},9,-1,{2},{3},0"
OLD_CBOE = wide(
    f"^IDX (An Index),1001.4,0.5\nMar 01 2024 @ 16:15 ET,Bid,990.1,Ask,1010.2,Size,1x1,Vol,\n{CBOE_NAMES}",
    "06/07/2024" + CBOE_ROW,
)
NEW_CBOE = wide(
    f'\nAN INDEX,Last: 1001.4,Change:  0.5\n"Date: March 1, 2024 at 6:03 PM EST",Bid: 9\n{CBOE_NAMES}',
    "Fri Jun 07 2024" + CBOE_ROW,
)
PLAIN = long("quote_date,expiry,strike,type,bid,ask", "2024-03-01,2024-06-07,{k},{side},{bid},{ask}")
METRICS = "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,volume"
YAHOO = "contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,change"
LAYOUTS = {
    "old CBOE": OLD_CBOE,
    "new CBOE": NEW_CBOE,
    "CBOE in German Excel": OLD_CBOE.replace(",", ";").replace(".", ",").replace("06/07/", "07.06."),
    "plain": PLAIN,
    "German": long(
        "Datum;Verfall;Basispreis;Typ;Geld;Brief", "2024-03-01;2024-06-07;{k};{side};{bid};{ask}"
    ).replace(".", ","),
    "OptionMetrics": long(METRICS, "108105,20240301,20240607,{s},{k}000,{bid},{ask},5"),
    "OptionMetrics rescaled": long(METRICS, "108105,01MAR2024,07JUN2024,{s},{k},{bid},{ask},5"),
    "Yahoo": long("," + YAHOO, "0,{symbol},2024-03-01 20:59:00+00:00,{k}.0,9,{bid},{ask},-1"),
    "Yahoo page": long(
        "Contract Name\tLast Trade Date (EST)\tStrike\tLast Price\tBid\tAsk",
        "{symbol}\t2024-03-01 3:59PM EST\t{k:,}.00\t9\t{bid}\t{ask}",
    ),
    "days": long("As of: 2024-03-01\nDTE,K,Right,Bid,Offer", "98,{k},{s},{bid},{ask}"),
    "years": long("date,T,strike,is_call,bid,ask", "2024-03-01,0.2685,{k},{side},{bid},{ask}")
    .replace(",call,", ",True,")
    .replace(",put,", ",False,"),
    "prefixes": wide(
        "[QUOTE_DATE], [EXPIRE_DATE], [P_BID], [P_ASK], [STRIKE], [C_BID], [C_ASK]",
        "2024-03-01, 2024-06-07, {2}, {3}, {k}, {0}, {1}",
    ),
    "group row": wide(
        "Date,2024-03-01\nExpiry,2024-06-07\nPuts,,,Calls,\nBid,Ask,Strike,Bid,Ask", "{2},{3},{k},{0},{1}"
    ),
    "no types": wide("date,expiry,Bid,Ask,Strike,Bid.1,Ask.1", "2024-03-01,2024-06-07,{2},{3},{k},{0},{1}"),
    "two sections": "Date: 2024-03-01\n"
    + "\n".join(
        long(f"{s}s\nExpiry,Strike,Bid,Ask", "2024-06-07,{k},{bid},{ask}", [s]) for s in ("call", "put")
    ),
    "two sheets": xlsx(
        **{
            f"{side}s": [
                ["date", "expiry", "strike", "bid", "ask"],
                *([AS_OF, EXPIRY, k, bid, ask] for k, s, bid, ask in OPTIONS if s == side),
            ]
            for side in ("call", "put")
        }
    ),
    "JSON": json.dumps(
        {
            "as_of": "2024-03-01",
            "options": [
                {"expiry": "2024-06-07", "strike": k, "type": side, "bid": bid, "ask": ask}
                for k, side, bid, ask in OPTIONS
            ],
        }
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    assert quotes(LAYOUTS[name]) == EXPECTED
    assert read(LAYOUTS[name])[0].as_of == AS_OF


@pytest.mark.parametrize("file", [OLD_CBOE, NEW_CBOE], ids=["old", "new"])
def test_the_heading_and_symbols_of_cboe(file):
    chain, _, warnings = read(file)
    assert (chain.spot, chain.roots.tolist(), warnings) == (1001.4, ["IDXW", "IDX"] * 3, [])
    assert read(file, as_of="2024-02-29")[0].days.tolist() == [99] * 6
    early = file.replace("16:15", "04:47").replace("6:03 PM", "6:03 AM")
    assert codes(read(early)[2]) == ["market_closed"]


def test_a_lone_price_is_both_bid_and_ask():
    expected = [(*quote[:4], quote[3]) for quote in EXPECTED]
    assert quotes(long("expiry,strike,type,price", "2024-06-07,{k},{s},{bid}"), as_of=AS_OF) == expected
    assert quotes(wide("Expiry,Strike,Call,Put", "2024-06-07,{k},{0},{2}"), as_of=AS_OF) == expected
    closed = long(YAHOO, "{symbol},2024-03-01,{k},{bid},0,0,0")
    assert (quotes(closed), codes(read(closed)[2])) == (expected, ["assumed_as_of", "no_bids"])


def test_only_calls():
    chain, _, warnings = read(
        long("expiry,strike,bid,ask", "2024-06-07,{k},{bid},{ask}", ["call"]), as_of=AS_OF
    )
    assert chain.is_call.tolist() == [True] * 3
    assert codes(warnings) == ["assumed_type", "one_sided_chain"]


def test_odd_rows_are_kept_or_counted():
    extra = [
        "2024-03-01,900,call,9,",
        "2024-06-07,950,call,70.5,71.5",
        "2024-06-07,900,put,,",
        "2024-06-07,950,put,3,2",
    ]
    chain, reading, warnings = read("\n2024-03-01,".join([PLAIN, *extra]) + "\nSource: made up")
    assert (len(chain), chain.bids[0], chain.asks[0]) == (8, 9, 0)
    assert {each.reason: each.rows for each in reading.skipped} == {
        "duplicate": [9],
        "missing_value": [10],
        "footer": [12],
    }
    assert codes(warnings) == ["expired_options", "crossed_quotes", "repeated_options"]


def test_as_of_picks_one_of_several_days():
    file = PLAIN + "\n2024-03-04,2024-06-07,950,call,1,2"
    assert refused(read, file).startswith("/as_of")
    assert quotes(file, as_of=AS_OF) == EXPECTED


@pytest.mark.parametrize(
    ("file", "part"),
    [
        (PLAIN.replace("quote_date", "note"), "/as_of"),
        (PLAIN.replace("2024-03-01", "2025-01-02"), "had expired"),
        (PLAIN.replace("2024-06-07", "06/07/2024"), "/date_order"),
        (PLAIN.replace("expiry", "note"), "no expiries"),
        ("Date: 01/03/2024\n" + PLAIN.replace("quote_date", "note"), "/date_order"),
        (PLAIN.replace("type", "note"), "which options are calls"),
        (PLAIN.replace("1000,call", "1000,future"), "row 5"),
        (PLAIN.replace("1000,call", ",call"), "Row 5"),
        (PLAIN.replace("1050,call", "10x50,call"), "row 7"),
        (PLAIN.replace("1000,call", "1,000,call"), "Row 5"),
        (PLAIN.replace("35.5", "-35.5"), "Row 5"),
        (PLAIN.replace("ask", "note"), "only one of bid and ask"),
        ("Date,Close\n2024-03-01,5\n", "strike"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusal(file, part):
    assert part in refused(read, file)


def test_swapped_types_are_noticed():
    *_, warnings = read(wide("Expiry,Strike,Put,Call", "2024-06-07,{k},{0},{2}"), as_of=AS_OF)
    assert codes(warnings) == ["swapped_types"]


def test_an_expiry_in_merged_cells_counts_for_the_rows_below():
    file = long("Expiry,Strike,Type,Bid,Ask", ",{k},{s},{bid},{ask}").replace("\n", "\n2024-06-07", 1)
    assert quotes(file, as_of=AS_OF) == EXPECTED
    assert codes(read(file, as_of=AS_OF)[2]) == ["assumed_expiry"]


def test_bids_are_preferred_to_model_values():
    file = wide(
        "expirDate,strike,cBidPx,cValue,cAskPx,pBidPx,pValue,pAskPx", "2024-06-07,{k},{0},1,{1},{2},1,{3}"
    )
    assert quotes(file, as_of=AS_OF) == EXPECTED


def test_a_second_table_with_other_columns_is_refused():
    calls = long("Expiry,Strike,Type,Bid,Ask", "2024-06-07,{k},{s},{bid},{ask}", ["call"])
    puts = long("Expiry,Strike,Type,Ask,Bid", "2024-06-07,{k},{s},{ask},{bid}", ["put"])
    assert "Row 5 starts a table" in refused(read, f"{calls}\n{puts}", as_of=AS_OF)


def test_strikes_do_not_vouch_for_thousands_marks_in_every_price():
    file = long("Expiry;Strike;Type;Bid;Ask", "2024-06-07;{k}.0;{s};{bid:.0f},250;{ask:.0f},750")
    assert refused(read, file, as_of=AS_OF).startswith("/decimal")
