"""Closed forms, the grid and the simulation, each as a check on the others."""

from dataclasses import dataclass
from math import exp, sqrt

from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.pricing.fourier import GrossReturn
from validation import cont_tankov
from validation.buccioli_kokholm.published import PREMIA, fit_of
from validation.market import Files
from validation.page import NOISE, Section, count
from validation.runs import (
    BREACH,
    EXPECTED_SHORTFALL,
    FEE,
    VALUE_AT_RISK,
    Json,
    cppi,
    dig,
    drift,
    kou,
    normal,
    poisson,
    request,
    simulated,
    solved,
)

PATHS = 400_000
_FIGURES = {
    "Fee": FEE,
    "Breach probability": BREACH,
    "Mean breach shortfall": "risk.breach_shortfall.mean",
    "VaR": VALUE_AT_RISK,
    "Expected shortfall": EXPECTED_SHORTFALL,
}

_NORMAL, _GAMMA = fit_of("normal", "2015-01-05"), fit_of("gamma", "2015-01-05")
_MERTON = poisson(0.15, 2, normal(-0.1, 0.08), drift(0.25))
_GUMBEL = poisson(0.12, 3, {"type": "gumbel", "location": -0.12, "scale": 0.06}, drift(0.3))
_KOU = poisson(0.2, 0.2, kou(0.5, 0.1, 0.05))

CONTINUOUS = {
    "Uniform crash, m = 2": cont_tankov.CRASH,
    "Merton, m = 5": request(_MERTON, 0.01, cppi(5, 2, "continuous", guarantee=0.9)),
    "Merton, reserve yield 2% over the rate": request(
        _MERTON, 0.01, cppi(5, 2, "continuous", guarantee=0.9), reserve_yield=0.03
    ),
    "Gumbel, m = 6": request(_GUMBEL, 0.03, cppi(6, 2, "continuous")),
    "Hawkes by count, normal, m = 7": request(_NORMAL.model("Hawkes"), 0.01, cppi(7, 5, "continuous")),
    "Hawkes by size, gamma, m = 5": request(_GAMMA.model("Hawkes"), 0.01, cppi(5, 5, "continuous")),
}
DISCRETE = {
    "Merton, monthly, capped": request(
        _NORMAL.model("Poisson", PREMIA), 0.01, cppi(5, 5, "monthly", max_exposure=2)
    ),
    "Merton, daily, capped": request(_NORMAL.model("Poisson"), 0.01, cppi(5, 5, "daily", max_exposure=2)),
    "Gamma, weekly, capped": request(
        _GAMMA.model("Poisson", PREMIA), 0.01, cppi(5, 5, "weekly", max_exposure=2)
    ),
    "Kou, weekly, no cap, 10 years": request(_KOU, 0.05, cppi(4, 10, "weekly")),
    "Gumbel, quarterly, borrowing spread": request(
        _GUMBEL, 0.03, cppi(6, 3.1, "quarterly", max_exposure=1.5), borrowing_spread=0.01
    ),
    "Black-Scholes, monthly, m = 8": request(
        {"type": "jump_diffusion", "volatility": 0.2}, 0.03, cppi(8, 3, "monthly", max_exposure=2)
    ),
}


@dataclass(frozen=True)
class Pair:
    """One figure by a deterministic method, and by simulation."""

    case: str
    figure: str
    exact: float
    value: float
    error: float
    warnings: tuple[str, ...] = ()

    @property
    def distance(self) -> float:
        return (self.value - self.exact) / self.error


def pairs(case: str, asked: Json, paths: int = PATHS) -> list[Pair]:
    """Every figure that both methods give."""
    exact, sampled = solved(asked), simulated(asked, paths)
    warnings = tuple(
        dict.fromkeys(warning.code for warning in sampled.warnings if warning not in exact.warnings)
    )
    return [
        Pair(case, name, known.value, estimate.value, estimate.standard_error, warnings)
        for name, path in _FIGURES.items()
        if (known := dig(exact, path))
        and (estimate := dig(sampled, path))
        and (known.value or estimate.value)
    ]


def one_period(case: str, model: Json, paths: int = PATHS) -> Pair:
    """With no trade before maturity the guarantee is a put, which Fourier inversion prices."""
    multiplier, years, rate, guarantee = 5, 0.25, 0.01, 0.9
    contract = cppi(multiplier, years, "quarterly", guarantee=guarantee)
    fee = dig(simulated(request(model, rate, contract), paths, "price"), FEE)
    dynamics = JumpDiffusion.model_validate(model).dynamics("risk_neutral")
    put = GrossReturn(dynamics, 0.0, years).tails([1 - 1 / multiplier]).puts[0]
    exposure = multiplier * (1 - guarantee * exp(-rate * years))
    return Pair(case, "Fee", exposure * float(put), fee.value, fee.standard_error)


def section(files: Files) -> Section:
    out = Section("Closed form, grid and simulation")
    groups = {
        "Closed form": [pair for case in CONTINUOUS.items() for pair in pairs(*case)],
        "Grid": [pair for case in DISCRETE.items() for pair in pairs(*case)],
        "Fourier put": [
            one_period("Hawkes by count, normal", _NORMAL.model("Hawkes")),
            one_period("Hawkes by size, gamma", _GAMMA.model("Hawkes")),
        ],
    }
    distances = [pair.distance for group in groups.values() for pair in group]
    out.find(
        f"""{count(abs(distance) <= NOISE for distance in distances)} simulated figures are within {NOISE:g}
        standard errors of a deterministic method. The largest distance is {max(map(abs, distances)):.1f}, and
        the root mean square is {sqrt(sum(d * d for d in distances) / len(distances)):.2f}, where honest
        errors give about 1."""
    )
    out.say(
        f"""Each simulation has {PATHS:,} paths. Figures of one case share them, so their distances are not
        independent. VaR and expected shortfall are at 99%, or 95% for the uniform crash. A figure is left out
        where no deterministic method gives it ([table](instant-answers.md#what-can-be-solved)). The requests
        are in `validation/methods.py`."""
    )
    out.heading("Continuous trading")
    _table(out, "Closed form", groups["Closed form"])
    out.heading("Trading on a calendar")
    _table(out, "Grid", groups["Grid"])
    out.say(
        """The grid cannot take Hawkes arrivals. But a contract of one quarter with no trade in it is a put,
        and the Riccati equations price that."""
    )
    _table(out, "Fourier put", groups["Fourier put"])
    _convergence(out)
    return out


def _table(out: Section, method: str, found: list[Pair]) -> None:
    cases = list({pair.case: pair.warnings for pair in found}.items())
    firsts = {pair.case: pair for pair in reversed(found)}
    out.table(
        ["Case", "Figure", method, "Simulation", "Standard error", "Distance"],
        [
            [
                pair.case if firsts[pair.case] is pair else "",
                pair.figure,
                *(f"{pair.exact:.5g}", f"{pair.value:.5g}", f"{pair.error:.2g}", f"{pair.distance:+.1f}"),
            ]
            for pair in found
        ],
    )
    if warned := [f"{case} (`{'`, `'.join(codes)}`)" for case, codes in cases if codes]:
        out.say(f"The simulation gave warnings of its own on: {'; '.join(warned)}.")


def _convergence(out: Section) -> None:
    out.heading("The grid against the closed form")
    out.say("As trading gets more frequent, the grid must approach the closed form. This is the Merton case.")
    asked = CONTINUOUS["Merton, m = 5"]
    limit = solved(asked)
    rows, gaps = [], []
    for per_year in 12, 252, 2520, 25200:
        result = solved(asked | {"contract": asked["contract"] | {"rebalancing": {"per_year": per_year}}})
        gaps = [dig(result, path).value / dig(limit, path).value - 1 for path in _FIGURES.values()]
        rows.append([f"{per_year:,}", *(f"{gap:+.3%}" for gap in gaps)])
    out.table(["Dates a year", *_FIGURES], rows)
    out.find(
        f"At {rows[-1][0]} dates a year, the grid is within {max(map(abs, gaps)):.3%} of the closed form."
    )
