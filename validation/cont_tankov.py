"""Cont and Tankov (2007): closed forms for continuous trading."""

from datetime import date
from math import log

from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.market.history import History
from gaprisk.engine.risk.instant.multiplier import MultiplierSearch, find_multiplier
from validation.market import Files
from validation.page import Section
from validation.runs import (
    BREACH,
    VALUE_AT_RISK,
    Json,
    cppi,
    dig,
    drift,
    kou,
    poisson,
    request,
    simulated,
    solved,
)

WINDOW = date(1996, 12, 1), date(2006, 12, 1)

# Table 1: volatility, intensity, the chance that a jump is down, and the mean down and up jumps.
STOCKS = {"MSFT": (0.257, 83.5, 0.34, 0.0262, 0.0209), "GM": (0.271, 76.9, 0.243, 0.0240, 0.0166)}
MULTIPLIERS = {"MSFT": 5.5, "GM": 6.0}
CRASH = request(
    poisson(0.2, 1 / 3, kou(1.0, 1.0, 0.01), drift(0.1)),
    0.03,
    cppi(2, 2, "continuous", value=1000, guarantee=1000),
    level=0.95,
)
_PUBLISHED_VALUE_AT_RISK = 62
_YEARS, _BUDGET = 5, 0.05
_THEIR_METHOD = "Ours, `cont_tankov`"


def model(volatility: float, intensity: float, *jumps: float) -> Json:
    return poisson(volatility, intensity, kou(*jumps))


def multiplier(parameters: tuple[float, ...]) -> float:
    """The multiplier for a 5% chance of a breach in 5 years."""
    asked = request(model(*parameters), 0.04, cppi(0, _YEARS, "continuous", strategy={"type": "cppi"}))
    target = {"metric": "breach_probability", "value": _BUDGET}
    return dig(find_multiplier(MultiplierSearch.model_validate(asked | {"target": target})), "multiplier")


def by_their_formula(parameters: tuple[float, ...]) -> float:
    """Solves 1 − exp(−T p λ (1 − 1/m)^(1/η)) = 5% for m."""
    _, intensity, down_probability, down_mean, _ = parameters
    return 1 / (1 - (-log(1 - _BUDGET) / (_YEARS * down_probability * intensity)) ** down_mean)


def section(files: Files) -> Section:
    out = Section("Cont and Tankov")
    out.say("*Constant Proportion Portfolio Insurance in presence of Jumps in Asset Prices*, preprint, 2007.")
    out.heading("Multipliers")
    out.say("Section 4 gives the multiplier for a 5% chance of a breach in 5 years, under two Kou fits.")
    rows, ours = [], {name: multiplier(parameters) for name, parameters in STOCKS.items()}
    for name, parameters in STOCKS.items():
        theirs = request(model(*parameters), 0.04, cppi(MULTIPLIERS[name], _YEARS, "continuous"))
        figures = f"{ours[name]:.4f}", f"{by_their_formula(parameters):.4f}"
        rows.append([name, f"{MULTIPLIERS[name]:g}", *figures, f"{dig(solved(theirs), BREACH).value:.1%}"])
    out.table(
        ["Share", "Published", "Ours", "The paper's formula", "Breach probability at the published one"], rows
    )
    gap = max(abs(ours[name] - by_their_formula(STOCKS[name])) for name in STOCKS)
    out.find(
        f"""Our multipliers are {ours["MSFT"]:.2f} and {ours["GM"]:.2f}, against a published "about"
        {MULTIPLIERS["MSFT"]:g} and {MULTIPLIERS["GM"]:g}. They are within {gap:.0e} of the paper's own
        formula, and to the nearest half they are {round(2 * ours["MSFT"]) / 2:g} and
        {round(2 * ours["GM"]) / 2:g}."""
    )
    _value_at_risk(out)
    out.heading("The MSFT fit")
    if files.msft is None:
        out.say("Left out: it needs `--msft`.")
    else:
        _fits(out, History(prices=files.msft.values, per_year=252))
    return out


def _value_at_risk(out: Section) -> None:
    out.heading("Value at risk")
    out.say(
        """The example has crashes of uniform size once in three years, a multiplier of 2 and a horizon of 2
        years. We take its capital of 1,000 as both the value and the guarantee."""
    )
    exact, sampled = dig(solved(CRASH), VALUE_AT_RISK), dig(simulated(CRASH, 400_000, "risk"), VALUE_AT_RISK)
    out.find(
        f"""The published 95% VaR is about {_PUBLISHED_VALUE_AT_RISK}. The paper's Fourier inversion gives us
        {exact.value:.2f}, and simulation gives {sampled.value:.2f} ± {sampled.standard_error:.2f}. The
        published figure is unexplained."""
    )


def _fits(out: Section, history: History) -> None:
    out.say(
        f"The fits use {history.observations:,} daily returns from Yahoo Finance, {WINDOW[0]} to {WINDOW[1]}."
    )
    fits = {"Published": STOCKS["MSFT"]}
    warnings = dict.fromkeys(fits, "")
    paths = ("volatility", "arrivals.intensity", "jumps.down_probability", "jumps.down_mean", "jumps.up_mean")
    for method in "cont_tankov", "mle", "ecf", "cumulants":
        fit, name = calibrate(history, "kou", method), f"Ours, `{method}`"
        fits[name] = tuple(dig(fit.model, path) for path in paths)
        warnings[name] = ", ".join(f"`{warning.code}`" for warning in fit.warnings)
    multipliers = {name: multiplier(parameters) for name, parameters in fits.items()}
    out.table(
        ["Fit", "Volatility", "Intensity", "Share down", "Mean down", "Mean up", "Multiplier", "Warnings"],
        [
            [name, *(f"{value:.3g}" for value in parameters), f"{multipliers[name]:.2f}", warnings[name]]
            for name, parameters in fits.items()
        ],
    )
    out.find(
        f"""The estimator matters more than any numerical error. On MSFT's prices, our likelihood fit allows a
        multiplier of {multipliers["Ours, `mle`"]:.1f}, the paper's estimator
        {multipliers[_THEIR_METHOD]:.1f}, and its published fit {multipliers["Published"]:.1f}."""
    )
    out.say(
        """The paper's estimator uses only low frequencies, which the tails decide; the likelihood is led by
        ordinary days. What remains between the first two rows is unexplained."""
    )
