import pandas as pd
import pytest

import gaprisk as g
from gaprisk.files import read_curve
from tests.support.calls import MODEL


@pytest.mark.parametrize(
    "content",
    [
        "Maturity,Euro\n0.5,0.0215\n2,0.0235\n10,0.0305\n",
        "Zero curve\nTenor;Rate (%)\n10Y;3,05\n5 Yr;\n2Y;2,35\n6M;2,15\n",
        "Term (months),Rate\n6,2.15%\n24,2.35%\n120,3.05%\n",
    ],
)
def test_each_layout_gives_the_same_discount_factors(content):
    curve = read_curve(content.encode(), compounding="annual").data
    for years, rate in (0.5, 0.0215), (2, 0.0235), (10, 0.0305):
        assert curve.discount(years) == pytest.approx((1 + rate) ** -years, rel=1e-12)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Date,1 Mo,10 Yr\n03/29/2024,3.1,4.2\n", "no maturities"),
        ("Maturity,Euro,Yen\n1,0.02,0.001\n", "Give `column`"),
        ("Maturity,Rate\n1,2.2\n2,2.4\n", "unit=percent"),
        ("Maturity,Par yield\n1,0.02\n", "zero rates"),
        ("Maturity,Rate\n1,0.02\nsoon,0.03\n", "not a maturity"),
        ("Maturity,Rate\n12M,0.02\n1Y,0.03\n", "none repeated"),
    ],
)
def test_what_is_not_one_zero_curve_is_refused(content, words):
    with pytest.raises(ValueError, match=words):
        read_curve(content.encode())


def test_a_series_by_maturity_is_a_markets_rate_and_its_warning_follows():
    with pytest.warns(g.DataWarning, match="assumed_compounding"):
        curve = g.read_curve(pd.Series({10: 0.0305, 1: 0.0215}))
    assert curve == g.Curve(maturities=[1, 10], zero_rates=[0.0215, 0.0305])
    assert "assumed_compounding" in [
        each.code for each in g.asset_risk(MODEL, 1, market={"rate": curve}).warnings
    ]
