"""Bengtsson (2026): GOU prices, CKLS rates, and EPPI.

The thesis divides each series by its mean, and counts 1,000 trading days as one unit of time.
"""

from datetime import date
from math import exp, sqrt

import numpy as np
from scipy.stats import ncx2, norm

from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.calibration.history.hermite import log_transition
from gaprisk.engine.core.results import Estimate
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.risk.comparison import Comparison, compare
from gaprisk.files.series.series import Series
from validation.market import Files
from validation.page import Section, count
from validation.runs import cppi, dig, seed_of

WINDOW = date(2022, 1, 1), date(2024, 12, 31)
STEP = 0.001

# By years of data. Tables 4.1 and 4.2, S&P 500: the mean price, α, β, σ, and β when α is held at 0.
_GOU = {
    1: (5428.235, -2.23224, 3.066528, 0.2531142, 0.8251456),
    2: (4858.262, -1.228202, 2.075539, 0.2542669, 0.8257708),
    3: (4605.013, -5.884279, 6.21008, 0.326606, 0.2103623),
}
# Table 4.3, 13-week Treasury bill: the mean rate in percent, α, β, σ and γ.
_CKLS = {
    1: (4.95425, 22.2363746, -32.2812932, 0.0832809, 1.0187323),
    2: (4.999524, 46.8454693, -6.2390386, 0.4674551, 1.0144053),
    3: (3.998299, 1.8201677, 1.3201811, 0.8562640, 0.9874594),
}
# Table 5.1, two years of data: the mean final values of CPPI and EPPI.
_MEANS = 1.710, 1.719
_LAST_CLOSE = 5881.63


def ito_sums(prices: Floats, *, right_end: bool) -> tuple[float, float, float, float]:
    """α, β, σ and the β for α = 0, from the likelihood ratio (2.10) and the quadratic variation (2.14)."""
    scaled = prices / prices.mean()
    moves, levels = np.diff(scaled), scaled[1:] if right_end else scaled[:-1]
    basis = np.array([1 / levels, np.ones(len(levels))])
    constant, slope = np.linalg.solve(basis @ basis.T * STEP, basis @ (moves / levels))
    return constant, slope, sqrt(moves @ moves / (levels @ levels * STEP)), (moves / levels).mean() / STEP


def our_gou(prices: Floats) -> tuple[float, float, float]:
    """The engine's α, β and σ, in the thesis's units."""
    model = calibrate(History(prices=prices / prices.mean(), per_year=1 / STEP), "gou").model
    return dig(model, "drift_constant"), dig(model, "drift_slope"), model.volatility


def section(files: Files) -> Section:
    out = Section("Bengtsson")
    out.say(
        """*Extensions of Constant Proportion Portfolio Insurance using the Geometric Ornstein-Uhlenbeck
        process and the Chan-Karolyi-Longstaff-Sanders process*, master's thesis, Chalmers, 2026. The thesis
        divides each series by its mean and counts 1,000 trading days as one unit of time. Our estimates are
        shown in those units; the engine normally reports them in years and in the data's own prices."""
    )
    out.heading("Tables 4.1 and 4.2: GOU on the S&P 500")
    if files.sp500 is None:
        out.find("The GOU estimates are left out: they need `--sp500`.")
    else:
        _gou(out, files.sp500)
    out.heading("Table 4.3: CKLS on Treasury bills")
    if files.t_bills is None:
        out.find("The CKLS estimates are left out: they need `--t-bills`.")
    else:
        _ckls(out, files.t_bills)
    _formulas(out)
    _eppi(out)
    return out


def _last(series: Series, years: int) -> Floats:
    return series.between(date(WINDOW[1].year + 1 - years, 1, 1), WINDOW[1]).values


def _row(years: int | str, name: str, *values: float) -> list[object]:
    return [years, name, *(f"{value:.3f}" for value in values)]


def _gou(out: Section, series: Series) -> None:
    out.say(
        """The windows end with 2024. Our closes are from Stooq, and the thesis's from Yahoo Finance. An Itô
        sum must take its integrand at the left end of each interval, as the engine does. The right end has
        already seen the move, which biases the drift."""
    )
    rows, misses, flips = [], [], []
    for years, (mean, *published) in _GOU.items():
        prices = _last(series, years)
        right, ours = ito_sums(prices, right_end=True), our_gou(prices)
        rows += [
            _row(years, "Published", mean, *published),
            _row("", "Right-end sums", prices.mean(), *right),
            _row("", "Ours", prices.mean(), *ours, ito_sums(prices, right_end=False)[3]),
        ]
        misses.append(np.abs(np.array(right) / published - 1).max())
        flips.append(ours[0] * published[0] < 0)
    out.table(["Years", "Estimate", "Mean price", "α", "β", "σ", "β with α = 0"], rows)
    out.find(
        f"""Sums taken at the wrong end of each interval reproduce all the published GOU estimates for the S&P
        500 within {max(misses):.2%}. With the left end, α changes sign in {count(flips)} windows."""
    )


def _euler_likelihood(rates: Floats, constant: float, slope: float, sigma: float, gamma: float) -> float:
    before = rates[:-1]
    drifts, deviations = (constant + slope * before) * STEP, sigma * before**gamma * sqrt(STEP)
    return float(np.sum(norm.logpdf(np.diff(rates), drifts, deviations)))


def _ckls(out: Section, series: Series) -> None:
    out.say(
        """The thesis uses Yahoo Finance's 13-week bill. We use FRED's 3-month bill (DTB3), which is close but
        not the same, as the means show. Both estimates are scored on our data by the Euler likelihood, which
        neither was fitted with."""
    )
    rows, gains = [], []
    for years, (mean, *published) in _CKLS.items():
        rates = _last(series, years)
        fit, level = calibrate(History(rates=rates, per_year=252), "ckls"), rates.mean()
        unit, gamma = 1 / (252 * STEP), dig(fit.model, "elasticity")
        ours = (
            dig(fit.model, "drift_constant") * unit / level,
            dig(fit.model, "drift_slope") * unit,
            fit.model.volatility * sqrt(unit) * level ** (gamma - 1),
            gamma,
        )
        scores = [_euler_likelihood(rates / level, *values) for values in (published, ours)]
        warnings = ", ".join(f"`{warning.code}`" for warning in fit.warnings)
        rows += [
            [*_row(years, "Published", mean, *published), f"{scores[0]:.0f}", ""],
            [*_row("", "Ours", 100 * level, *ours), f"{scores[1]:.0f}", warnings],
        ]
        gains.append(scores[1] - scores[0])
    out.table(["Years", "Estimate", "Mean rate", "α", "β", "σ", "γ", "Log-likelihood", "Warnings"], rows)
    out.find(
        f"""The published CKLS estimates are not reproduced, and are unexplained. On nearly the same data, our
        log-likelihoods are higher by {min(gains):,.0f} to {max(gains):,.0f}."""
    )
    drifts = [f"{(constant + slope) * STEP:+.1%}" for _, constant, slope, _, _ in _CKLS.values()]
    out.say(
        f"At the mean rate, the published drifts move the rate by {', '.join(drifts)} of itself each day."
    )


def hermite_error() -> float:
    """The largest error of the engine's daily log density within 4 deviations, against the exact CIR law."""
    rate, constant, slope, sigma, day = 0.04, 0.02, -0.5, 0.15, 1 / 252
    after = rate + np.linspace(-4, 4, 81) * sigma * sqrt(rate * day)
    scale = sigma**2 * (exp(slope * day) - 1) / (4 * slope)
    exact = ncx2.logpdf(after, 4 * constant / sigma**2, rate * exp(slope * day) / scale, scale=scale)
    ours, _ = log_transition(np.full(len(after), rate), after, day, constant, slope, sigma, 0.5)
    return float(np.abs(ours - exact).max())


def _formulas(out: Section) -> None:
    out.heading("Two formulas that the engine does not follow")
    out.say(
        f"""The Hermite coefficient c₂ of section 2.3.1 leaves out the second-derivative term of Aït-Sahalia's
        recursion, and its closed forms are singular at γ = 1/3, 1/2, 2/3 and 1. The engine keeps the term and
        is smooth there. At γ = 1/2 its daily log density is within {hermite_error():.0e} of the exact CIR
        one."""
    )
    out.say(
        """The implicit scheme (2.26) adds the correction γσ²x^(2γ−1) to the drift. Taking the noise at the
        end of a step already adds that much, so it has to be subtracted."""
    )


def eppi_gains(exponent: float, paths: int = 20_000) -> tuple[Estimate, Estimate]:
    """EPPI's mean final value less CPPI's: in the engine, and with a multiplier that looks one day ahead."""
    mean, constant, slope, sigma, _ = _GOU[2]
    start, days, floor = _LAST_CLOSE / mean, 500, 0.7
    model = {"drift_constant": constant, "drift_slope": slope, "volatility": sigma, "initial_level": start}
    terms = {"guarantee": floor, "floor": {"type": "reserve", "start": floor}, "max_exposure": 1}
    plain = cppi(3, days * STEP, {"per_year": 1 / STEP}, **terms)
    eppi = plain | {"strategy": {"type": "eppi", "base_multiplier": 2, "exponent": exponent}}
    asked = {"model": {"type": "gou", **model}, "market": {"rate": 0.0}, "contracts": [plain, eppi]}
    options = {"paths": paths, "seed": seed_of(asked), "outputs": ["risk"]}
    ours = dig(compare(Comparison.model_validate(asked | options), threads=1), "differences.0.outcome_mean")

    draws = np.random.default_rng(seed_of(asked))
    prices, values = np.full(paths, start), np.ones((2, paths))
    for _ in range(days):
        returns = (constant / prices + slope) * STEP + sigma * sqrt(STEP) * draws.standard_normal(paths)
        multipliers = np.array([np.full(paths, 3.0), 2 + (1 + returns) ** exponent])
        values += np.clip(multipliers * (values - floor), 0, values) * returns
        prices *= 1 + returns
    gains = values[1] - values[0]
    return ours, Estimate(value=gains.mean(), standard_error=gains.std() / sqrt(paths))


def _eppi(out: Section) -> None:
    out.heading("Tables 5.1 to 5.4: EPPI against CPPI")
    out.say(
        """The thesis finds that EPPI beats CPPI. We rerun the two-year S&P 500 case of Table 5.1 with its GOU
        parameters, but at a rate of 0, since we cannot confirm its CKLS estimates. So only the gap between
        the two mean final values is comparable, and only roughly. EPPI's exponent is 3 in the text and 1
        under the table. The last column is a separate simulation, in which the multiplier sees the return
        that it is about to earn."""
    )
    published, gains = _MEANS[1] - _MEANS[0], {exponent: eppi_gains(exponent) for exponent in (3, 1)}
    out.table(
        ["Exponent", "Published", "Ours", "Looking one day ahead"],
        [
            [
                exponent,
                f"{published:.3f}",
                *(f"{gain.value:.6f} ± {gain.standard_error:.6f}" for gain in pair),
            ]
            for exponent, pair in gains.items()
        ],
    )
    out.find(
        f"""EPPI's published gain over CPPI is {published:.3f}. Ours is {gains[3][0].value:.4f}, and looking
        one day ahead gives {gains[3][1].value:.4f}. The engine never looks ahead."""
    )
