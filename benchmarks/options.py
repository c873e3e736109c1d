"""Option prices against QuantLib, and fits to a made-up chain. Run with `python -m benchmarks.options`."""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from gaprisk.engine.analytics.option_prices import model_time_values, price_options
from gaprisk.engine.analytics.options import Option
from gaprisk.engine.calibration.options.fit import fit_option_chain
from tests.engine.options.witnesses import (
    HAWKES,
    HAWKES_GAMMA,
    MARKET,
    MERTON,
    SPOT,
    made_up_chain,
    quantlib_pricer,
)

DAYS = 42, 70, 98, 133, 161, 224, 252, 315, 406, 588
STRIKES = 122
# QuantLib gets the fewest quadrature nodes that bring every price within this share of the spot.
ACCURACY = 1e-8


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times)


def merton_surface() -> None:
    strikes, years = (
        grid.ravel() for grid in np.meshgrid(np.linspace(0.65, 1.15, STRIKES) * SPOT, np.divide(DAYS, 365))
    )
    options = [
        Option(type="put", strike=strike, maturity=maturity)
        for strike, maturity in zip(strikes, years, strict=True)
    ]

    def prices() -> np.ndarray:
        forwards = SPOT * np.exp((MARKET.rate - MARKET.dividend_yield) * years)
        values, _ = model_time_values(MERTON.dynamics("risk_neutral"), strikes / forwards, years)
        return np.exp(-MARKET.rate * years) * (forwards * values + np.maximum(strikes - forwards, 0))

    for order in range(16, 193, 8):
        witness = quantlib_pricer(MERTON, options, order)
        if (gap := np.abs(witness() - prices()).max() / SPOT) < ACCURACY:
            break
    baseline = seconds(witness, 5)
    print(f"Merton, {len(options):,} options; the two agree to {gap:.0e} of the spot")
    for name, taken in {
        f"QuantLib, Bates engine, {order} nodes": baseline,
        "prices": seconds(prices, 20),
        "prices, volatilities and result objects": seconds(
            partial(price_options, MERTON, MARKET, SPOT, options), 20
        ),
    }.items():
        print(f"  {name:<42}{taken * 1e3:8.2f} ms {baseline / taken:7.1f}×")


def fits() -> None:
    print("Fits to a noisy made-up chain, with every start")
    for family, model in (
        ("merton", MERTON),
        ("hawkes_normal", HAWKES),
        ("hawkes_negative_gamma", HAWKES_GAMMA),
    ):
        chain = made_up_chain(model, DAYS, STRIKES, noise=0.5)
        fit = fit_option_chain(chain, family)
        cold = seconds(partial(fit_option_chain, chain, family), 2)
        warm = seconds(partial(fit_option_chain, chain, family, start=fit.model), 2)
        print(
            f"  {family:<24}{fit.observations:6,} quotes {cold:6.2f} s; from a warm start {warm:5.2f} s; "
            f"RMSE {fit.goodness_of_fit.rmse:.3f}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        merton_surface()
        fits()
