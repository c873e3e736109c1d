"""Which term a heading names, and which it may have been meant for."""

import re
from difflib import get_close_matches

from gaprisk.files.books.columns import COLUMNS
from gaprisk.files.tables.table import Cell, as_text
from gaprisk.files.tables.words import key, vocabulary, words

AS_OF = "as_of"
"""A column may give the day of the values, though that is no term of a contract."""

_SYNONYMS = {
    "id": "contract contract_id contract_number contract_no policy policy_id policy_no policy_number "
    "reference",
    "maturity_date": "maturity expiry expiry_date end_date",
    "value": "nav fund_value current_value market_value",
    "guarantee": "guaranteed_amount guarantee_amount",
    "rebalancing": "frequency rebalancing_frequency rebalance per_year rebalancing_per_year",
    "count": "policy_count",
    AS_OF: "as_of as_of_date as_at as_at_date valuation_date valued_at reporting_date position_date nav_date "
    "valuation_dt valn_date valn_dt stichtag bewertungsstichtag bewertungsdatum date_de_valorisation",
}
TERMS = (*COLUMNS, AS_OF)
_NAMES = (
    {key(" ".join(column.place)): name for name, column in COLUMNS.items()}
    | {key(word): name for name, synonyms in _SYNONYMS.items() for word in synonyms.split()}
    | {key(name): name for name in TERMS}
)
_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:in )?(?:%|[A-Z]{3}|[$€£¥])\s*[)\]]|%)$")

_EXPOSURE = "exposure allocation alloc equity equities risky leverage aktienquote aktien"
# A heading hints at a term if it has a word from each group.
_HINTS = [
    (name, [vocabulary(group) for group in groups])
    for name, *groups in (
        ("max_trade", "max maximum cap limit", "trade trades turnover"),
        ("min_exposure", "min minimum", _EXPOSURE),
        ("max_exposure", "max maximum limit", _EXPOSURE),
        ("max_exposure", "cap leverage gearing"),
        ("exposure", _EXPOSURE),
        ("transaction_cost", "transaction trading dealing", "cost costs fee fees spread"),
        ("management_fee", "fee fees charge charges amc fmc ter ocf mer gebühr verwaltungsgebühr frais"),
        ("management_fee", "management mgmt mgt annual", "chg chrg cost costs expense expenses"),
        ("count", "scaling scale", "factor"),
        ("count", "count policies lives contracts pols anzahl"),
        ("count", "number no num nb", "of"),
        ("multiplier", "multiplier multiple mult multiplikator multiplicateur"),
        ("peak_value", "peak hwm highest watermark"),
        ("peak_value", "high", "water"),
        ("protection", "protection ratchet"),
        ("locked", "locked cashlock monetised monetized breached"),
        ("floor_level", "floor plancher"),
        ("band", "band tolerance threshold corridor"),
        ("execution_lag", "lag delay"),
        ("strategy", "strategy strategie"),
        ("rebalancing", "rebalancing rebalance rebal"),
        ("guarantee", "guarantee guaranteed gtee garantie"),
        ("maturity_date", "maturity ablauf échéance"),
    )
]


def term_named(heading: Cell) -> str | None:
    """A currency or a percent sign after the name does not count."""
    return _NAMES.get(key(_UNIT.sub("", as_text(heading))))


def terms_like(heading: Cell) -> list[str]:
    """The terms that an unknown heading may have been meant for, the likeliest first."""
    bare, parts = key(re.sub(r"[(\[].*", "", as_text(heading))), set(words(heading))
    close = [_NAMES[match] for match in get_close_matches(bare, _NAMES, 1, 0.85)]
    hinted = [name for name, groups in _HINTS if all(parts & group for group in groups)][:1]
    spelt_out = [name for name in COLUMNS if "_" in name and parts >= set(words(name))]
    return close + spelt_out + hinted
