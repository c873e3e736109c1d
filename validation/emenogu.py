"""Emenogu (2012): the daily VaR of hedge-fund indices."""

from math import sqrt
from statistics import median

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.risk.asset_risk import asset_risk
from validation.market import Files
from validation.page import Cell, Section, count, inside
from validation.runs import drift, kou, normal, poisson

_DAYS, _DRAWS, _LEVEL = 252, 1000, 0.99
INDICES = ("Global hedge", "Event driven", "Convertible arbitrage", "Equally weighted")

# Tables D.1 to D.6, per day, in the order of INDICES. Each row ends with its VaR from Tables 5.3 to 5.8.
# One jump mean has lost its point in our copy, and is read as −0.0004.
# Merton: μ, σ, the jump mean and deviation, λ. Kou: μ, σ, the up and down rates, the chance of an up jump, λ.
FITS: dict[tuple[str, str, str], list[tuple[float, ...]]] = {
    ("Pre-crisis", "Merton", "MLE"): [
        (0.0003, 0.0013, -0.0010, 0.0021, 0.4589, 0.00771),
        (0.0004, 0.0015, -0.0005, 0.0026, 0.5297, 0.00913),
        (7.3e-5, 0.0018, -0.0012, 0.0033, 0.1005, 0.00734),
        (2.36e-4, 0.0009, -0.0006, 0.0018, 0.3231, 0.00556),
    ],
    ("Pre-crisis", "Merton", "ECF"): [
        (0.0003, 0.0017, -0.0006, 0.0038, 0.0730, 0.00887),
        (0.0004, 0.0013, -0.0004, 0.0024, 0.7297, 0.00850),
        (7.3e-5, 0.0016, -0.0002, 0.0022, 0.3179, 0.00665),
        (2.36e-4, 0.0010, -0.0009, 0.0020, 0.1742, 0.00562),
    ],
    ("Pre-crisis", "Kou", "MLE"): [
        (0.0008, 0.0011, 1180.2, 762.45, 0.4030, 1.0946, 0.00828),
        (0.0007, 0.0014, 838.64, 673.94, 0.4583, 1.1677, 0.00923),
        (0.0002, 0.0017, 849.79, 504.56, 0.5381, 0.2907, 0.00835),
        (0.0005, 0.0008, 1153.45, 902.72, 0.3435, 0.6018, 0.00633),
    ],
    ("Pre-crisis", "Kou", "ECF"): [
        (0.0007, 0.0015, 785.78, 632.85, 0.1919, 0.3706, 0.00897),
        (0.0004, 0.0015, 898.80, 591.19, 0.6042, 0.9988, 0.00929),
        (0.0002, 0.0012, 1294.55, 1264.67, 0.4742, 2.2101, 0.00824),
        (0.0004, 0.0010, 920.08, 784.09, 0.3095, 0.3500, 0.00594),
    ],
    ("Crisis", "Merton", "MLE"): [
        (-1.1e-4, 0.0010, -0.0013, 0.0037, 0.3330, 0.01523),
        (-1.15e-4, 0.0010, -0.0011, 0.0045, 0.3839, 0.02428),
        (-6.8e-4, 0.0014, -0.0043, 0.0098, 0.1987, 0.04456),
        (-9.5e-5, 0.0009, -0.0012, 0.0029, 0.3203, 0.01529),
    ],
    ("Crisis", "Merton", "ECF"): [
        (-0.0007, 0.0004, -0.0009, 0.0030, 1.4497, 0.01079),
        (-0.0007, 0.0030, -0.0010, 0.0087, 0.2535, 0.02141),
        (-0.0025, 0.0042, -0.0080, 0.0148, 0.1665, 0.03572),
        (-0.0007, 0.0018, -0.0017, 0.0034, 0.3526, 0.01011),
    ],
    ("Post-crisis", "Merton", "MLE"): [
        (1.35e-4, 0.0013, -0.0008, 0.0020, 0.4576, 0.00718),
        (2.07e-4, 0.0018, -0.0015, 0.0037, 0.1391, 0.00979),
        (0.0005, 0.0013, 0.0004, 0.0024, 0.8541, 0.00816),
        (1.44e-4, 9.67e-4, -0.0006, 0.0017, 0.4276, 0.00557),
    ],
    ("Post-crisis", "Merton", "ECF"): [
        (0.0001, 0.0016, -0.0033, 0.0040, 0.0306, 0.00860),
        (0.0002, 0.0018, -0.0019, 0.0040, 0.0766, 0.00986),
        (0.0005, 0.0017, 0.0010, 0.0040, 0.1201, 0.00822),
        (1.44e-4, 0.0012, -0.0015, 0.0021, 0.0937, 0.00530),
    ],
    ("Post-crisis", "Kou", "MLE"): [
        (-0.0011, 1e-6, 2687.23, 948.20, 0.8592, 7.3213, 0.00740),
        (0.0006, 0.0017, 513.46, 517.02, 0.1989, 0.3407, 0.00995),
        (0.0002, 0.0011, 722.30, 922.01, 0.5107, 1.8015, 0.00811),
        (-0.0008, 0.0004, 3498.54, 1005.77, 0.9007, 6.1694, 0.00615),
    ],
    ("Post-crisis", "Kou", "ECF"): [
        (0.00027, 0.0014, 1272.69, 602.47, 0.5369, 0.3938, 0.00818),
        (0.0004, 0.0014, 794.52, 581.16, 0.4822, 0.5246, 0.01070),
        (0.0002, 0.0015, 594.42, 616.56, 0.6243, 0.5831, 0.00810),
        (0.0003, 0.0012, 971.09, 623.04, 0.2089, 0.1261, 0.00594),
    ],
}

# The sample's mean and deviation from Tables 2.1 to 2.3, and the normal VaR from Tables 5.3 to 5.8.
_NORMAL = {
    "Pre-crisis": [
        (0.00027, 0.0021, 0.00451),
        (0.00039, 0.00248, 0.00540),
        (0.00007, 0.00207, 0.00477),
        (0.00023, 0.00143, 0.00309),
    ],
    "Crisis": [
        (-0.00011, 0.00261, 0.01051),
        (-0.00012, 0.00326, 0.01338),
        (-0.00069, 0.00555, 0.02421),
        (-0.0007, 0.00332, 0.00843),
    ],
    "Post-crisis": [
        (0.00013, 0.00203, 0.00461),
        (0.000205, 0.00236, 0.00528),
        (0.00053, 0.00261, 0.00554),
        (0.00014, 0.00154, 0.00344),
    ],
}


def model(family: str, row: tuple[float, ...]) -> JumpDiffusion:
    """The thesis compensates Merton's jumps in the drift, and not Kou's."""
    growth, volatility, *law, intensity, _ = row
    if family == "Merton":
        jumps, real_world = normal(*law), {"type": "expected_return", "expected_return": growth * _DAYS}
    else:
        jumps, real_world = kou(1 - law[2], 1 / law[1], 1 / law[0]), drift(growth * _DAYS)
    return JumpDiffusion.model_validate(
        poisson(volatility * sqrt(_DAYS), intensity * _DAYS, jumps, real_world)
    )


def value_at_risk(family: str, row: tuple[float, ...]) -> Cell:
    """In percent, with the range that holds 99% of estimates read from 1,000 draws."""
    rank = round(_DRAWS * (1 - _LEVEL))
    levels = [_LEVEL, *(1 - float(stats.beta.ppf(end, rank, _DRAWS + 1 - rank)) for end in (0.995, 0.005))]
    risk = asset_risk(model(family, row), 1 / _DAYS, levels)
    ours, low, high = (100 * (risk.log_return_mean.value - entry.log_return.value) for entry in risk.tail)
    return Cell(100 * row[-1], ours, 0.0, low, high)


def normal_value_at_risk(mean: float, stdev: float) -> float:
    """Minus the 1% quantile of a normal daily log return."""
    asset = {"volatility": stdev * sqrt(_DAYS), "real_world": drift((mean + stdev**2 / 2) * _DAYS)}
    return -asset_risk(JumpDiffusion.model_validate(asset), 1 / _DAYS, [_LEVEL]).tail[0].log_return.value


def section(files: Files) -> Section:
    out = Section("Emenogu")
    out.say(
        """*Modelling Hedge Fund Indices Using Levy Processes*, thesis, Ryerson, 2012. We do not have its HFRX
        series, so we start from its fitted parameters. Table D.5, the Kou fits of the crisis, is illegible in
        our copy. Figures are the daily 99% VaR of the log return, in percent."""
    )
    out.heading("Normal VaR")
    rows, misses = [], {}
    for period, entries in _NORMAL.items():
        pairs = [(published, normal_value_at_risk(mean, stdev)) for mean, stdev, published in entries]
        rows.append([period, *(f"{100 * published:.3f} / {100 * ours:.3f}" for published, ours in pairs)])
        misses[period] = [abs(published / ours - 1) for published, ours in pairs]
    out.table(["Published / ours", *INDICES], rows)
    out.find(
        f"""From the thesis's sample means and deviations, its normal VaRs are reproduced within
        {max(misses["Pre-crisis"] + misses["Post-crisis"]):.1%} before and after the crisis. In the crisis
        they are up to {max(misses["Crisis"]):.0%} off, so its Table 2.2 and its VaRs disagree with each
        other."""
    )
    out.heading("Merton and Kou VaR")
    out.say(
        f"""Here VaR is the mean log return less its 1% quantile, as the thesis defines it. Ours comes from
        Fourier inversion. The thesis reads it from {_DRAWS:,} draws, so each cell is **published / ours
        (range)**, where the range holds 99% of such readings. Bold is outside it."""
    )
    cells = {key: [value_at_risk(key[1], row) for row in entries] for key, entries in FITS.items()}
    out.table(
        ["Fit", *INDICES],
        [[", ".join(key), *(cell.text(3, 3) for cell in row)] for key, row in cells.items()],
    )
    found = [cell for row in cells.values() for cell in row]
    ratios = [(cell.published or 0) / cell.ours for cell in found]
    out.find(
        f"""{inside(found)} published Merton and Kou VaRs are within sampling noise of ours.
        {count(ratio > 1 for ratio in ratios)} are higher than ours, and the median ratio is
        {median(ratios):.2f}."""
    )
    _as_shortfalls(out)
    _witness(out)
    out.heading("Two methods that the engine does not follow")
    out.say(
        """Section 3.2.3 weights the characteristic function by exp(−u²). Daily returns are so small that this
        sees little but their mean and variance, so the engine scales the weight by the sample variance."""
    )
    out.say(
        """Section 5.6 tests raw returns against the standard normal law, which any daily series fails. The
        engine tests against the fitted law, and its p-value allows for the fitted parameters."""
    )
    return out


def _as_shortfalls(out: Section) -> None:
    def ratio(family: str, row: tuple[float, ...]) -> float:
        risk = asset_risk(model(family, row), 1 / _DAYS, [_LEVEL])
        return row[-1] / (risk.log_return_mean.value + risk.tail[0].expected_shortfall.value)

    ratios = {key: [ratio(key[1], row) for row in entries] for key, entries in FITS.items()}
    found = [value for row in ratios.values() for value in row]
    crisis = ratios["Crisis", "Merton", "MLE"]
    out.find(
        f"""The published VaRs look more like 99% expected shortfalls: their median ratio to ours is
        {median(found):.2f}, and {count(abs(value - 1) <= 0.1 for value in found)} are within 10%. The thesis
        does not say so, and the cause is unexplained."""
    )
    out.say(
        f"""The crisis row by MLE fits neither reading: it is {min(crisis):.1f} to {max(crisis):.1f} times
        even the expected shortfall. Most normal VaRs of that period are too high as well."""
    )


def by_series(row: tuple[float, ...]) -> float:
    """Merton's VaR in percent, from the thesis's own density: a Poisson mixture of normal laws."""
    _, volatility, mean, stdev, intensity, _ = row
    counts = np.arange(40)
    weights, deviations = stats.poisson.pmf(counts, intensity), np.sqrt(volatility**2 + counts * stdev**2)
    centres = (counts - intensity) * mean
    return 100 * brentq(
        lambda x: float(weights @ stats.norm.cdf(-x, centres, deviations)) - (1 - _LEVEL), 0, 1
    )


def _witness(out: Section) -> None:
    rows = [row for (_, family, _), entries in FITS.items() if family == "Merton" for row in entries]
    gap = max(abs(value_at_risk("Merton", row).ours / by_series(row) - 1) for row in rows)
    out.say(
        f"""As a check on our side, summing the thesis's own series for the Merton density gives our
        {len(rows)} Merton VaRs to a relative {gap:.0e}."""
    )
