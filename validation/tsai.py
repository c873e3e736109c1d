"""Tsai (2016): jump diffusions fitted to ten years of the S&P 500."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm, poisson

from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.calibration.history.period import ReturnLaw, log_density
from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from validation import runs
from validation.market import Files, shipped_sp500
from validation.page import Section, count

_DAYS = 252
_COMMON = ("real_world.drift", "volatility", "arrivals.intensity")
_LAWS = {
    "kou": ("double_exponential", ("down_probability", "up_mean", "down_mean")),
    "merton": ("normal", ("mean", "stdev")),
    "gumbel": ("gumbel", ("location", "scale")),
}


@dataclass(frozen=True)
class Published:
    """The S&P 500's row of one table. `values` follow `paths`."""

    family: str
    method: str
    table: str
    values: tuple[float, ...]
    aic: float

    @property
    def paths(self) -> tuple[str, ...]:
        return (*_COMMON, *(f"jumps.{name}" for name in _LAWS[self.family][1]))

    def ours(self, fit: Calibration) -> tuple[float, ...]:
        return tuple(runs.dig(fit.model, path) for path in self.paths)

    def distances(self, fit: Calibration) -> list[float]:
        """From our estimates, in their standard errors."""
        return [
            (value - ours) / (fit.standard_errors[path] or np.nan)
            for path, value, ours in zip(self.paths, self.values, self.ours(fit), strict=True)
        ]

    def day(self, values: tuple[float, ...]) -> ReturnLaw:
        """The law of a daily log return at these values."""
        drift, volatility, intensity, *rest = values
        kind, names = _LAWS[self.family]
        jumps = {"type": kind, **dict(zip(names, rest, strict=True))}
        law = JumpDiffusion.model_validate(runs.poisson(volatility, intensity, jumps)).jumps
        return ReturnLaw(
            (drift - volatility**2 / 2) / _DAYS, volatility / sqrt(_DAYS), intensity / _DAYS, law
        )


MLE = [
    Published("kou", "mle", "A.6", (0.3813, 0.0799, 175.7961, 0.6028, 0.0098, 0.0095), -15769.3),
    Published("gumbel", "mle", "A.18", (0.3808, 0.0962, 85.8644, -0.0121, 0.0148), -15721.4),
    Published("merton", "mle", "A.12", (0.2418, 0.1042, 64.0499, -0.0029, 0.0212), -15715.7),
]
ECF = [
    Published("kou", "ecf", "A.2", (0.2623, 0.1251, 49.9987, 0.6429, 0.017, 0.0158), -15687),
    Published("gumbel", "ecf", "A.14", (0.4202, 0.103, 49.9647, -0.0174, 0.0186), -15687.9),
    Published("merton", "ecf", "A.8", (0.1861, 0.1031, 49.9766, -0.0026, 0.0243), -15698.8),
]


def history() -> History:
    return History(prices=shipped_sp500(2005, 2014), per_year=_DAYS)


def cut_merton(returns: Floats, start: tuple[float, ...]) -> tuple[Floats, float]:
    """The Merton fit and its AIC, when the density's Poisson sum stops at two jumps a day."""
    counts = np.arange(3)[:, None]

    def cost(factors: Floats) -> float:
        drift, volatility, intensity, mean, stdev = factors * start
        centres = (drift - volatility**2 / 2) / _DAYS + counts * mean
        deviations = np.sqrt(volatility**2 / _DAYS + counts * stdev**2)
        terms = poisson.logpmf(counts, intensity / _DAYS) + norm.logpdf(returns, centres, deviations)
        return -logsumexp(terms, axis=0).sum()

    found = minimize(cost, np.ones(5), method="L-BFGS-B", bounds=[(0.2, 5)] * 5, options={"ftol": 1e-13})
    return found.x * start, 2 * found.fun + 10


def section(files: Files) -> Section:
    out, data = Section("Tsai"), history()
    returns = np.sort(data.moves())
    out.say(
        f"""*CPPI strategies and the problem of long-term guarantees*, dissertation, Oldenburg, 2016. We fit
        the {data.observations:,} daily returns of the S&P 500 from 2005 to 2014, as the `arch` package ships
        them. A distance is the published value less ours, in our standard errors."""
    )
    fits = {row: calibrate(data, row.family, row.method) for row in (*MLE, *ECF)}
    out.heading("Maximum likelihood")
    _parameters(out, {row: fits[row] for row in MLE})
    worst = [max(map(abs, row.distances(fits[row]))) for row in MLE]
    out.find(
        f"""By maximum likelihood, every published Kou parameter is within {worst[0]:.2f} standard errors of
        ours, and every Gumbel one within {worst[1]:.2f}. For Merton the distance reaches {worst[2]:.1f}."""
    )
    merton = MLE[2]
    cut, cut_aic = cut_merton(returns, merton.ours(fits[merton]))
    out.find(
        f"""The published Merton intensity is {merton.values[2]:.1f}, and ours is
        {merton.ours(fits[merton])[2]:.1f}. Cutting the density's Poisson sum at two jumps a day gives
        {cut[2]:.1f}, and brings every parameter within {np.abs(cut / merton.values - 1).max():.1%} of the
        published one. The engine cuts nothing."""
    )
    out.table(
        ["AIC", "Published", "Ours", "Ours at the published parameters"],
        [
            *(
                [row.family.capitalize(), row.aic, f"{fits[row].aic:.1f}", f"{_aic(row, returns):.1f}"]
                for row in MLE
            ),
            ["Merton, cut at two jumps", merton.aic, f"{cut_aic:.1f}", ""],
        ],
    )
    gaps = [fits[MLE[0]].aic - MLE[0].aic, fits[MLE[1]].aic - MLE[1].aic, cut_aic - merton.aic]
    out.find(
        f"""Like for like, the published AICs are {min(gaps):.1f} to {max(gaps):.1f} below ours, which is
        unexplained."""
    )
    out.say(
        f"""An average day lowers the AIC by {-fits[MLE[0]].aic / data.observations:.1f}, so a few more days
        of data would be enough to cause that. Compare parameters, and not AICs."""
    )
    _characteristic_function(out, {row: fits[row] for row in ECF}, returns)
    out.heading("Proposition 5.3.2")
    out.say(
        """In the second moment of the loss, the term in the squared guarantee lacks the factor (y − r)²,
        where y is the reserve yield. That term comes from the extra yield alone, and must vanish when y = r.
        The engine solves the moment equations instead of using the printed formula."""
    )
    _second_moment(out)
    return out


def _parameters(out: Section, fits: dict[Published, Calibration]) -> None:
    rows = []
    for row, fit in fits.items():
        cells = zip(row.paths, row.values, row.ours(fit), row.distances(fit), strict=True)
        for path, value, ours, distance in cells:
            name = f"{row.family.capitalize()}, Table {row.table}" if path == _COMMON[0] else ""
            rows.append([name, f"`{path.split('.')[-1]}`", f"{value:.4g}", f"{ours:.4g}", f"{distance:+.2f}"])
    out.table(["Model", "Parameter", "Published", "Ours", "Distance"], rows)


def _aic(row: Published, returns: Floats) -> float:
    return 2 * len(row.values) - 2 * float(log_density(row.day(row.values), returns).logs.sum())


def _characteristic_function(out: Section, fits: dict[Published, Calibration], returns: Floats) -> None:
    out.heading("The empirical characteristic function")
    _parameters(out, fits)
    u = np.linspace(0, 6, 301) / returns.std()
    sample = np.exp(1j * np.outer(u, returns)).mean(axis=1)

    def distance(day: ReturnLaw) -> float:
        model = np.exp(day.calm(1j * u) + day.jumps(1j * u))
        return float(np.trapezoid(np.abs(model - sample) ** 2 * np.exp(-returns.var() * u**2), u))

    ratios = [distance(row.day(row.values)) / distance(row.day(row.ours(fit))) for row, fit in fits.items()]
    out.find(
        f"""By the characteristic function, ours is the closer fit in {count(ratio > 1 for ratio in ratios)}
        models: the thesis's own objective is {min(ratios):.1f} to {max(ratios):.1f} times as large at the
        published parameters. Its intensities are within {max(abs(row.values[2] - 50) for row in fits):.2f} of
        its starting value of 50, which suggests a search that stopped early."""
    )


def _second_moment(out: Section) -> None:
    model = runs.poisson(0.1, 1, runs.normal(-0.2, 0.1), runs.drift(0.15))
    asked = runs.request(model, 0.01, runs.cppi(4, 2, "continuous", guarantee=0.95), reserve_yield=0.04)
    path = "risk.breach_shortfall.stdev"
    exact, sampled = (
        runs.dig(runs.solved(asked), path),
        runs.dig(runs.simulated(asked, 200_000, "risk"), path),
    )
    out.say(
        f"""In a Merton case with y − r = 3%, they give the shortfall a deviation of {exact.value:.5f}, and
        simulation gives {sampled.value:.5f} ± {sampled.standard_error:.5f}."""
    )
