"""Made-up option chains, and QuantLib's prices, for tests and benchmarks."""

from datetime import date, timedelta

import numpy as np
import QuantLib

from gaprisk.engine.market.market import Market
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.heston import Heston
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import NegativeGammaJumps, NormalJumps
from gaprisk.engine.pricing.option_prices import price_options
from gaprisk.engine.pricing.options import Option

AS_OF = date(2024, 1, 5)
SPOT = 2000.0
MARKET = Market(rate=0.03, dividend_yield=0.01)
MERTON = JumpDiffusion(
    volatility=0.12, arrivals=Poisson(intensity=0.4), jumps=NormalJumps(mean=-0.12, stdev=0.18)
)
HAWKES = JumpDiffusion(
    volatility=0.07,
    arrivals=Hawkes(initial_intensity=2.06, base_intensity=0.61, decay=3.15, excitation=2.93),
    jumps=NormalJumps(mean=-0.12, stdev=0.03),
)
HAWKES_GAMMA = JumpDiffusion(
    volatility=0.07,
    arrivals=Hawkes(
        initial_intensity=7.62, base_intensity=1.81, decay=2.8, excitation=64.96, excited_by="size"
    ),
    jumps=NegativeGammaJumps(shape=0.57, scale=0.07),
)


def heston(volatility, long_run, reversion, volatility_of_variance, correlation, **others):
    variance = Heston(
        long_run_volatility=long_run,
        mean_reversion=reversion,
        volatility_of_variance=volatility_of_variance,
        correlation=correlation,
    )
    return JumpDiffusion(volatility=volatility, stochastic_variance=variance, **others)


def made_up_chain(model, days=(30, 91, 182, 365, 700), strikes=25, noise=0.0, types=("call", "put")):
    """A model's prices, 2% wide. `noise` moves each mid by up to that share of its half spread."""
    options = [
        Option(type=kind, strike=strike, maturity=day / 365)
        for day in days
        for strike in np.linspace(0.65 * SPOT, 1.15 * SPOT, strikes).tolist()
        for kind in types
    ]
    prices = np.array([each.price for each in price_options(model, MARKET, SPOT, options).options])
    halves = np.minimum(0.01 * prices + 0.05, 2)
    mids = prices + noise * halves * np.random.default_rng(1).uniform(-1, 1, len(prices))
    return OptionChain(
        as_of=AS_OF,
        expiries=[AS_OF + timedelta(days=round(each.maturity * 365)) for each in options],
        strikes=[each.strike for each in options],
        is_call=[each.type == "call" for each in options],
        bids=np.maximum(mids - halves, 0),
        asks=mids + halves,
        roots=["IDX"] * len(options),
        spot=SPOT,
    )


def quantlib_pricer(model, options, order=192):
    """A function that prices the options afresh by the Bates engine. With no `order` it is adaptive."""
    today = QuantLib.Date(AS_OF.day, AS_OF.month, AS_OF.year)
    QuantLib.Settings.instance().evaluationDate = today
    rate, dividends = (
        QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, level, QuantLib.Actual365Fixed()))
        for level in (MARKET.rate, MARKET.dividend_yield)
    )
    variance, spot = model.volatility**2, QuantLib.QuoteHandle(QuantLib.SimpleQuote(SPOT))
    jumps = (
        (model.arrivals.intensity, model.jumps.mean, model.jumps.stdev) if model.jumps else (1e-14, 0, 0.1)
    )
    law = model.dynamics("risk_neutral").heston
    moves = (law.kappa, law.theta, law.xi, law.rho) if law else (1.0, variance, 1e-6, 0.0)
    process = QuantLib.BatesProcess(rate, dividends, spot, variance, *moves, *jumps)
    engine = QuantLib.BatesEngine(QuantLib.BatesModel(process), *((order,) if order else (1e-12, 10**6)))
    instruments = []
    for option in options:
        side = QuantLib.Option.Call if option.type == "call" else QuantLib.Option.Put
        exercise = QuantLib.EuropeanExercise(today + round(option.maturity * 365))
        instruments.append(QuantLib.VanillaOption(QuantLib.PlainVanillaPayoff(side, option.strike), exercise))
        instruments[-1].setPricingEngine(engine)

    def prices():
        for instrument in instruments:
            instrument.recalculate()
        return np.array([instrument.NPV() for instrument in instruments])

    return prices
