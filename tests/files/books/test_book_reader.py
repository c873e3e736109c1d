"""Books under an insurer's own headings."""

import io
import json
import zipfile
from datetime import date

import pytest

from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files import read_book
from gaprisk.files.books.columns import COLUMNS
from tests.files.samples import FAULTS, codes, refused, xlsx

HEADER = "id,maturity_date,value,guarantee,multiplier,rebalancing"
ROW = "A,2031-06-30,104,100,5,monthly"
INSURER = FAULTS / "book-insurer-headings.csv"


def read(text, **options):
    return read_book(text.encode(), **options)


def test_every_field_of_a_contract_has_a_column():
    assert {column.place[0] for column in COLUMNS.values()} == set(BookContract.model_fields)


def test_the_mapping_that_the_refusal_offers_reads_an_insurers_file():
    message = refused(read_book, INSURER)
    assert message.startswith("/columns")
    book = read_book(INSURER, columns=message.partition("columns=")[2].removesuffix("."))
    terms = [(c.id, c.max_exposure, c.management_fee) for c in book.contracts]
    assert terms == [("UL-1", 1, 0.008), ("UL-2", 1, 0.008), ("UL-3", 0.8, 0.01)]
    assert (book.as_of, codes(book.warnings)) == (date(2026, 12, 18), ["unknown_columns"])


@pytest.mark.parametrize(
    ("heading", "cell", "guess"),
    [
        ("Annual charge", "0.01", "management_fee"),
        ("Leverage cap", "1.5", "max_exposure"),
        ("Equity holding", "20", "exposure"),
        ("High water mark", "110", "peak_value"),
        ("Dealing costs (bp)", "5", "transaction_cost"),
        ("Aufschlag", "1.5%", None),
    ],
)
def test_a_column_like_a_term_is_left_out_only_on_request(heading, cell, guess):
    text = f"{HEADER},{heading}\n{ROW},{cell}"
    assert json.dumps({heading: guess}) in refused(read, text)
    assert read(text, columns={heading: None}).warnings == []


def test_other_columns_are_left_out_with_a_warning():
    book = read(f"{HEADER},Client,Age,Guarantee type\n{ROW},x,54,GMAB")
    assert codes(book.warnings) == ["unknown_columns"]


def test_defaults_fill_what_a_row_lacks_and_its_strategy_has():
    text = (
        "Nr;Ablauf;Fonds;Garantie;strategy;weight;band\n"
        "A;30.06.2031;104,5;100;;;0,2\nB;30.06.2031;9;8;constant mix;60%;"
    )
    columns = {"Nr": "id", "Ablauf": "maturity_date", "value": "Fonds", "Garantie": "guarantee"}
    defaults = {"multiplier": 4, "rebalancing": 6, "band": "5%", "after_breach": "resume"}
    first, second = read(text, columns=columns, defaults=defaults).contracts
    assert (first.value, first.strategy.multiplier, first.rebalancing.per_year, first.band) == (
        104.5,
        4,
        6,
        0.2,
    )
    assert (second.strategy.weight, second.band, second.after_breach) == (0.6, 0.05, "resume")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"columns": "AMC=fee"}, "/columns: Give a JSON object"),
        ({"columns": {"AMC": "managment_fee"}}, "management_fee"),
        ({"columns": {"AMC": "management_fee"}}, 'lacks the column "AMC"'),
        ({"defaults": {"band": 7}}, "/defaults: The default band"),
        ({"defaults": {"peak_value": "7%"}}, "/defaults"),
        ({"defaults": {"id": "A"}}, "/defaults"),
    ],
)
def test_slips_in_a_mapping(options, expected):
    assert expected in refused(read, f"{HEADER}\n{ROW}", **options)


@pytest.mark.parametrize(
    "text",
    [
        f"Valuation date: 18 Dec 2026\n{HEADER}\n{ROW}",
        f"Guaranteed funds as at 18/12/2026\n{HEADER}\n{ROW}",
        f"Stichtag,18.12.2026\n{HEADER}\n{ROW}",
        f"{HEADER},Valuation date\n{ROW},20261218",
    ],
)
def test_a_file_dates_its_book(text):
    assert (read(text).as_of, read(text).warnings) == (date(2026, 12, 18), [])
    assert codes(read(text, as_of="2026-12-21").warnings) == ["other_as_of"]


def test_a_book_is_of_one_day():
    text = f"{HEADER},as_of\n{ROW},2026-12-18\nB{ROW},2026-11-18"
    assert refused(read, text).startswith("/as_of")
    assert len(read(text, as_of="2026-12-18").contracts) == 2


def with_formula(stored, heading="max_exposure", recalculate=True):
    """A workbook whose cell G2 is a formula, as the writer left it."""
    source = zipfile.ZipFile(
        io.BytesIO(xlsx(Book=[[*HEADER.split(","), heading], [*ROW.split(","), "=1+1"]]))
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            start, _, rest = source.read(name).decode().partition('<c r="G2">')
            text = f'{start}<c r="G2"{stored}</c>{rest.partition("</c>")[2]}' if rest else start
            archive.writestr(name, text if recalculate else text.replace('fullCalcOnLoad="1"', ""))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "stored", ["><f>1+1</f><v/>", "><f>1+1</f>", ' t="str"><f>1+1</f>', "><f>1+1</f><v>0</v>"]
)
@pytest.mark.parametrize("heading", ["max_exposure", "locked", "strategy"])
def test_a_formula_without_a_value_is_no_empty_cell(stored, heading):
    message = refused(read_book, with_formula(stored, heading))
    assert "G2" in message
    assert "recalculate" in message


def test_a_formula_is_read_by_its_stored_value_and_ignored_beside_the_terms():
    for file, cap in [
        (with_formula("><f>1+1</f><v>2</v>"), 2),
        (with_formula("><f>1-1</f><v>0</v>", recalculate=False), 0),
        (with_formula(' t="str"><f>""</f><v></v>'), None),
        (with_formula("><f>1+1</f><v/>", "Remark"), None),
    ]:
        assert read_book(file).contracts[0].max_exposure == cap


def test_a_percentage_does_not_settle_the_mark_in_amounts():
    text = f"{HEADER},band\nA,2031-06-30,104.000,100.000,5,monthly,0.5%".replace(",", ";")
    assert refused(read, text).startswith("/decimal")
    assert read(text.replace("0.5%", "0,5%")).contracts[0].value == 104_000


@pytest.mark.parametrize("heading", ["Mgmt chg", "Annual expense", "Scaling factor"])
def test_a_terms_shortened_name_is_not_dropped(heading):
    assert refused(read, f"{HEADER},{heading}\n{ROW},12").startswith("/columns")


def test_a_column_of_shares_under_any_name_is_doubted_until_it_is_mapped():
    text = f"{HEADER},Aufschlag,Smoker\n{ROW},0.015,1"
    assert codes(read(text).warnings) == ["unknown_columns", "possible_terms"]
    assert codes(read(text, columns={"Aufschlag": None}).warnings) == ["unknown_columns"]


@pytest.mark.parametrize(
    ("totals", "is_wrong"),
    [
        ("Total,,208,200,,", False),
        ("Total north,,104,100,,\nTotal south,,104,100,,", False),
        ("Total north,,104,100,,\nTotal south,,104,100,,\nTotal,,208,200,,", False),
        ("Total: 2 contracts", False),
        ("Total,,312,300,,", True),
        ("Total Return 7,,55,50,5,monthly", True),
    ],
)
def test_a_totals_row_is_checked_against_the_contracts(totals, is_wrong):
    book = read(f"{HEADER}\n{ROW}\nB{ROW}\n{totals}")
    assert codes(book.warnings) == ["skipped_rows"] + ["wrong_total"] * is_wrong


def test_a_contract_with_another_separator_is_no_remark():
    assert "Row 4" in refused(read, f"{HEADER}\n{ROW}\nB{ROW}\nFund C;2031-06-30;104;100;5;monthly")
