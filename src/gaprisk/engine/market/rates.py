"""Interest rates that are not one constant: a zero curve, and short-rate models."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Number, Rate, Spec, field


class Curve(Spec):
    """Zero rates by maturity. Forward rates are constant between the points; the last zero rate goes on."""

    type: Literal["curve"] = "curve"
    maturities: tuple[Annotated[Number, Field(gt=0, le=200)], ...] = field(
        "In years, rising.", [1, 5, 10], min_length=1, max_length=1000
    )
    zero_rates: tuple[Rate, ...] = field(
        "Yearly decimals, continuously compounded.", [0.02, 0.025, 0.03], min_length=1, max_length=1000
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.maturities) != len(self.zero_rates):
            raise InputError("/zero_rates", f"Give one rate for each of {len(self.maturities)} maturities.")
        for index, (before, after) in enumerate(pairwise(self.maturities), start=1):
            if after <= before:
                raise InputError(f"/maturities/{index}", "Maturities must rise, with none repeated.")
        return self

    def discount(self, years: Any) -> Any:
        """Today's price of 1 paid after `years`."""
        times = np.array([0.0, *self.maturities])
        inside = np.interp(years, times, times * np.array([0.0, *self.zero_rates]))
        return np.exp(-np.where(years > times[-1], self.zero_rates[-1] * years, inside))


class ShortRate(Spec):
    """dr = (drift_constant + drift_slope·r) dt + volatility·r^elasticity dW, under both measures."""

    initial_rate: Rate = field("The short rate today, as a yearly decimal.", 0.03)
    drift_constant: Number = field("Rate per year.", 0.0125, ge=-100, le=100)
    drift_slope: Number = field("Per year; negative for a rate that reverts.", -0.3, ge=-1000, le=100)
    volatility: Number = field("The factor on r^elasticity, per square root of a year.", 0.01, ge=0, le=1000)
    correlation: Number = field("With the asset's Brownian motion.", 0, default=0.0, ge=-1, le=1)


class Vasicek(ShortRate):
    """The Gaussian short rate, which may go negative: an elasticity of 0."""

    type: Literal["vasicek"] = "vasicek"


class Ckls(ShortRate):
    """The short rate of Chan, Karolyi, Longstaff and Sanders."""

    type: Literal["ckls"] = "ckls"
    elasticity: Number = field("The power of the rate in its volatility.", 1.43, ge=-3, le=3)
