"""Heston's paths and a Bates fit against QuantLib's. Run with `python -m benchmarks.heston [chain [date]]`.

Without a file of option quotes, the fit is to a noisy made-up chain.
"""

import sys
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import QuantLib
from threadpoolctl import threadpool_limits

from benchmarks.options import DAYS, STRIKES, seconds
from gaprisk import OptionChain, OptionSettings, fit_option_chain
from gaprisk.engine.calibration.options.result import OptionFit
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.random import Stream
from gaprisk.files.chains.reader import read_chain
from tests.engine.pricing.witnesses import MERTON, heston, made_up_chain

HESTON = heston(0.16, 0.2, 2.0, 0.6, -0.7)
SETTINGS = OptionSettings(filters={"min_days": 30, "max_spread": 10, "arbitrage": "tradable"})
TODAY, DAY_COUNT = QuantLib.Date(5, 1, 2024), QuantLib.Actual365Fixed()


def flat(rate: float) -> QuantLib.YieldTermStructureHandle:
    return QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(TODAY, rate, DAY_COUNT))


def quote(value: float) -> QuantLib.QuoteHandle:
    return QuantLib.QuoteHandle(QuantLib.SimpleQuote(value))


def paths(steps: int) -> None:
    """A year of the same scheme. QuantLib takes one step a period, however long that is."""
    process = QuantLib.HestonProcess(flat(0), flat(0), quote(1), 0.16**2, 2.0, 0.2**2, 0.6, -0.7)
    uniforms = QuantLib.UniformRandomSequenceGenerator(2 * steps, QuantLib.UniformRandomGenerator(1))
    generator = QuantLib.GaussianMultiPathGenerator(
        process, QuantLib.TimeGrid(1.0, steps), QuantLib.GaussianRandomSequenceGenerator(uniforms), False
    )
    times, n_paths, their_paths = np.linspace(0, 1, steps + 1), 4096, 400

    def ours() -> None:
        setup = PathSetup(n_paths, 1.0, 0.0, Stream(1, 0), Stream(1, 1), False)
        source = HESTON.process("risk_neutral").paths(setup)
        for first in range(0, steps, 16):
            source.draw(times[first : first + 17])

    def theirs() -> None:
        for _ in range(their_paths):
            generator.next()

    taken, baseline = np.min([(seconds(ours, 3), seconds(theirs, 2)) for _ in range(6)], axis=0)
    own, peer = n_paths / taken, their_paths / baseline
    print(f"{steps:3} periods: {own:10,.0f} paths a second; QuantLib {peer:8,.0f}; {own / peer:.1f}×")


def quantlib_fit(fit: OptionFit) -> float:
    """One start on the same quotes, with each expiry's forward and discount factor. Gives the RMSE."""
    smiles = {smile.maturity: smile for smile in fit.smiles}
    dates = [TODAY, *(TODAY + round(365 * years) for years in smiles)]
    rates, dividends = (
        QuantLib.YieldTermStructureHandle(QuantLib.DiscountCurve(dates, [1.0, *factors], DAY_COUNT))
        for factors in (
            [smile.discount_factor for smile in smiles.values()],
            [smile.discount_factor * smile.forward / fit.spot for smile in smiles.values()],
        )
    )
    start = 0.03, 2.0, 0.04, 0.6, -0.7, 0.2, -0.1, 0.1
    model = QuantLib.BatesModel(QuantLib.BatesProcess(rates, dividends, quote(fit.spot), *start))
    engine, helpers = QuantLib.BatesEngine(model, 64), []
    for smile in fit.smiles:
        term = QuantLib.Period(round(365 * smile.maturity), QuantLib.Days)
        for strike, volatility in zip(smile.strikes, smile.market_volatilities, strict=True):
            terms = term, QuantLib.NullCalendar(), fit.spot, strike, quote(volatility), rates, dividends
            helpers.append(QuantLib.HestonModelHelper(*terms, QuantLib.BlackCalibrationHelper.PriceError))
            helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, QuantLib.LevenbergMarquardt(), QuantLib.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def bates_fit(chain: OptionChain, settings: OptionSettings) -> None:
    work = partial(fit_option_chain, chain, "bates", settings)
    fit, taken, began = work(), seconds(work, 1), process_time()
    rmse, baseline = quantlib_fit(fit), process_time() - began
    own = fit.goodness_of_fit.rmse
    print(f"Bates on {fit.observations:,} quotes, every start: {taken:.2f} s, RMSE {own:.3f}")
    print(f"QuantLib with 64 nodes, one start: {baseline:.2f} s, RMSE {rmse:.3f}; {baseline / taken:.1f}×")


if __name__ == "__main__":
    QuantLib.Settings.instance().evaluationDate = TODAY
    with threadpool_limits(1):
        paths(252)
        paths(12)
        if len(sys.argv) > 1:
            content = read_chain(Path(sys.argv[1]).read_bytes(), as_of=next(iter(sys.argv[2:]), None))
            # QuantLib's curves hold one forward a date, so one product is fitted.
            roots = [str(min(content.data.roots))]
            bates_fit(content.data, SETTINGS.replace(filters=SETTINGS.filters.replace(roots=roots)))
        else:
            bates = MERTON.replace(stochastic_variance=HESTON.stochastic_variance)
            bates_fit(made_up_chain(bates, DAYS, STRIKES, noise=0.5), SETTINGS)
