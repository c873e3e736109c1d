from dataclasses import replace

import numpy as np
import pytest

from gaprisk.engine.calibration.options.filters import select_quotes
from gaprisk.engine.calibration.options.settings import Filters, Forward, OptionSettings
from gaprisk.engine.core.errors import InputError
from tests.engine.pricing.witnesses import AS_OF, MERTON, SPOT, made_up_chain

COLUMNS = "expiries", "strikes", "is_call", "bids", "asks", "roots"
CHAIN = made_up_chain(MERTON, strikes=21)


def select(chain=CHAIN, **filters):
    return select_quotes(chain, OptionSettings(filters=Filters(**filters)))


def rows_of(chain, rows):
    return replace(chain, **{name: getattr(chain, name)[rows] for name in COLUMNS})


def put_at(strike):
    return (CHAIN.days == 365) & (CHAIN.strikes == strike) & ~CHAIN.is_call


def moved(where, bid, ask):
    return replace(CHAIN, bids=CHAIN.bids + bid * where, asks=CHAIN.asks + ask * where)


def assert_true_rates(quotes):
    found = [(each.rate, each.dividend_yield(quotes.spot)) for each in quotes.expiries]
    assert np.array(found) == pytest.approx(np.tile([0.03, 0.01], (len(found), 1)), abs=1e-8)


def test_parity_finds_the_rates_in_spite_of_bad_quotes():
    assert_true_rates(select(moved(put_at(2000) | put_at(1550) | put_at(2300), 80, 80)))


def test_an_expiry_with_one_pair_borrows_its_rate_and_one_with_none_is_dropped():
    lone = (CHAIN.days == 91) & (CHAIN.strikes != 2000)
    quotes = select(rows_of(CHAIN, ~(CHAIN.is_call & (lone | (CHAIN.days == 182)))))
    assert_true_rates(quotes)
    assert (len(quotes.expiries), quotes.removed["no_forward"]) == (4, 21)
    assert [each.code for each in quotes.warnings] == ["no_forward"]


@pytest.mark.parametrize(("stated", "codes"), [(None, []), (SPOT * 1.01, ["spot_mismatch"])])
def test_the_forwards_give_a_spot_that_is_missing_or_stale(stated, codes):
    quotes = select(replace(CHAIN, spot=stated))
    assert quotes.spot == pytest.approx(SPOT)
    assert [each.code for each in quotes.warnings] == codes


def test_calls_alone_need_rates_or_forwards_and_then_all_count():
    chain = rows_of(CHAIN, CHAIN.is_call)
    with pytest.raises(InputError, match="Give `rate` and `dividend_yield`, or `forwards`"):
        select(chain)
    forwards = [
        Forward(expiry=each.date, forward=each.forward, discount_factor=each.discount)
        for each in select().expiries
    ]
    for settings in (OptionSettings(rate=0.03, dividend_yield=0.01), OptionSettings(forwards=forwards)):
        quotes = select_quotes(chain, settings)
        assert_true_rates(quotes)
        assert quotes.volatilities == pytest.approx(select().volatilities, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "chain", "filters"),
    [
        ("zero_bid", moved(put_at(1800), -CHAIN.bids, 0), {}),
        ("crossed", moved(put_at(1800), 5, 0), {}),
        ("spread", moved(put_at(1800), -6, 6), {}),
        ("arbitrage_bounds", moved(put_at(1800), 1900, 1900), {}),
        ("arbitrage_slope", moved(put_at(1800), 30, 30), {}),
        ("arbitrage_slope", moved(put_at(1800), -20, -20), {}),
        ("arbitrage_convexity", moved(put_at(1800), 5, 5), {}),
        ("arbitrage_convexity", moved(put_at(1800), -7, -7), {}),
        ("arbitrage_convexity", moved(put_at(1800), 1.7, 1.7), {}),
        ("arbitrage_convexity", moved(put_at(1800), 5, 5), {"arbitrage": "tradable"}),
    ],
)
def test_a_filter_removes_the_one_bad_quote_and_counts_it(name, chain, filters):
    clean, quotes = select(), select(chain, **filters)
    assert quotes.removed == clean.removed | {name: clean.removed[name] + 1}
    assert set(clean.rows) - set(quotes.rows) == set(np.flatnonzero(put_at(1800)))
    assert len(quotes) + sum(quotes.removed.values()) == len(chain)


def test_filters_can_be_adjusted():
    assert len(select(moved(put_at(1800), 1.7, 1.7), arbitrage="tradable")) == len(select()) == 105
    assert len(select(moved(put_at(1800), 30, 30), arbitrage="ignore")) == 105
    assert len(select(out_of_the_money=False)) == 210
    assert len(select(max_moneyness=0.1)) == 5 * 9
    assert len(select(min_days=91, max_days=365, roots=["idx"])) == 3 * 21
    assert select().filters.max_spread == 10


def test_order_repeats_and_expired_rows_change_nothing():
    chain = rows_of(CHAIN, np.random.default_rng(0).permutation(np.arange(230) % 210))
    assert select(chain).values.tolist() == select().values.tolist()
    assert select(chain).removed["duplicate"] == 20
    expired = replace(CHAIN, expiries=np.where(CHAIN.days == 30, np.datetime64(AS_OF), CHAIN.expiries))
    assert select(expired, min_days=0).removed["expired"] == 42


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"roots": ["SPX"]}, "It has IDX"),
        ({"min_days": 720}, "from 30 to 700 days"),
        ({"max_spread": 0}, "spread 105"),
    ],
)
def test_an_empty_selection_says_why(filters, message):
    with pytest.raises(InputError, match=message):
        select(**filters)
