"""Option prices against QuantLib, and fits to a made-up chain. Run with `python -m benchmarks.options`."""

from collections.abc import Callable
from functools import partial
from math import exp, sqrt
from time import process_time

import numpy as np
import QuantLib
from threadpoolctl import threadpool_limits

from gaprisk.engine.calibration.options.fit import fit_option_chain
from gaprisk.engine.calibration.options.settings import Filters, OptionSettings
from gaprisk.engine.pricing.option_prices import model_time_values, price_options
from gaprisk.engine.pricing.options import Option
from tests.engine.pricing.witnesses import (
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
# The noise stays within the spreads, so these filters keep every quote out of the money.
SETTINGS = OptionSettings(filters=Filters(arbitrage="tradable"))


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times)


def quantlib_smiles(puts: list[Option], order: int) -> list[tuple[float, float]]:
    """What `price_options` does. Black's formula is inverted directly, which is QuantLib's quickest way."""
    found = []
    for put, price in zip(puts, quantlib_pricer(MERTON, puts, order)().tolist(), strict=True):
        discount = exp(-MARKET.rate * put.maturity)
        forward = SPOT * exp(-MARKET.dividend_yield * put.maturity) / discount
        deviation = QuantLib.blackFormulaImpliedStdDev(
            QuantLib.Option.Put, put.strike, forward, price, discount
        )
        found.append((price, deviation / sqrt(put.maturity)))
    return found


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
    print(f"Merton, {len(options):,} options; the two agree to {gap:.0e} of the spot")
    print(f"  {'':<46}{'ours':>11}{f'QuantLib, {order} nodes':>22}")
    for name, (ours, theirs) in {
        "prices, with the options set up beforehand": (prices, witness),
        "from a list of options to prices and smiles": (
            partial(price_options, MERTON, MARKET, SPOT, options),
            partial(quantlib_smiles, options, order),
        ),
    }.items():
        # In turns, so that both meet the same load on the machine.
        taken, baseline = np.min([(seconds(ours, 3), seconds(theirs, 2)) for _ in range(10)], axis=0)
        print(f"  {name:<46}{taken * 1e3:8.2f} ms{baseline * 1e3:19.2f} ms{baseline / taken:7.1f}×")


def fits() -> None:
    print("Fits to a noisy made-up chain, with every start")
    for family, model in (
        ("merton", MERTON),
        ("hawkes_normal", HAWKES),
        ("hawkes_negative_gamma", HAWKES_GAMMA),
    ):
        chain = made_up_chain(model, DAYS, STRIKES, noise=0.5)
        fit = fit_option_chain(chain, family, SETTINGS)
        cold = seconds(partial(fit_option_chain, chain, family, SETTINGS), 2)
        warm = seconds(partial(fit_option_chain, chain, family, SETTINGS, start=fit.model), 2)
        print(
            f"  {family:<24}{fit.observations:6,} quotes {cold:6.2f} s; from a warm start {warm:5.2f} s; "
            f"RMSE {fit.goodness_of_fit.rmse:.3f}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        merton_surface()
        fits()
