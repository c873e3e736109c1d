"""Fits any family to history: what may be requested, which estimator answers, and the report."""

from collections.abc import Callable, Iterator
from math import sqrt
from time import perf_counter

import numpy as np

from gaprisk.engine.calibration.history import ckls, goodness, gou, jump_diffusion, vasicek
from gaprisk.engine.calibration.history.candidate import Candidate
from gaprisk.engine.calibration.history.result import Calibration, FitRun, Ranked
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Ckls
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.jump_diffusion import JumpDiffusion

# The methods of each family. The first is the default.
METHODS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys([*jump_diffusion.LAWS, "best"], tuple(jump_diffusion.ESTIMATORS)),
    "gou": ("likelihood_ratio", "regression"),
    "ckls": ("mle",),
    "vasicek": ("mle",),
}
RATE_FAMILIES = ("ckls", "vasicek")
MAX_BOOTSTRAP = 2000
MAX_BOOTSTRAP_DRAWS = 20_000_000

_RANKED = ("gbm", "merton", "kou", "gumbel")
_FEWEST, _FEWEST_FOR_GBM, _SHORT = 30, 10, 100


def calibrate(
    data: History,
    family: str = "best",
    method: str | None = None,
    *,
    nonnegative_drift_constant: bool = False,
    bootstrap: int = 0,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> Calibration:
    """Fits a model to prices, returns or rates.

    `METHODS` lists the families and their methods. With `bootstrap`, the Kolmogorov-Smirnov p-value comes
    from that many refitted samples, drawn from `seed`. `progress` is told the share done, and may raise.
    """
    started = perf_counter()
    method = check(
        data, family, method, nonnegative_drift_constant=nonnegative_drift_constant, bootstrap=bootstrap
    )
    families = _RANKED if family == "best" else (family,)
    steps = len(families) + bootstrap
    fits: dict[str, Candidate] = {}
    for name in families:
        progress(len(fits) / steps)
        fits[name] = _fit(data, name, method, nonnegative_drift_constant)
    ranking = sorted(
        (Ranked(family=name, **fit.merits) for name, fit in fits.items()), key=lambda row: row.aic
    )
    fit = fits[ranking[0].family]
    evidence = goodness.assess(
        fit, data, bootstrap, seed, lambda share: progress((len(families) + share * bootstrap) / steps)
    )
    return Calibration(
        family=ranking[0].family,
        method=method,
        **fit.merits,
        standard_errors=fit.errors,
        observations=data.observations,
        per_year=data.per_year,
        goodness_of_fit=evidence,
        ranking=ranking if family == "best" else None,
        volatility_induced_stationarity=(
            ckls.has_volatility_induced_stationarity(fit.model) if isinstance(fit.model, Ckls) else None
        ),
        run=FitRun(seconds=perf_counter() - started, engine_version=ENGINE_VERSION),
        warnings=[
            *data.warnings(),
            *_reliability_warnings(fit),
            *fit.warnings,
            *goodness.misfit_warnings(evidence, data.observations),
        ],
    )


def check(
    data: History,
    family: str,
    method: str | None,
    *,
    nonnegative_drift_constant: bool = False,
    bootstrap: int = 0,
) -> str:
    """Refuses at once what cannot be fitted. Returns the method, with the default filled in."""
    if family not in METHODS:
        raise InputError("/family", f"The families that can be fitted to history are {', '.join(METHODS)}.")
    if method is not None and method not in METHODS[family]:
        raise InputError("/method", f"On history, {family} is fitted by {' or '.join(METHODS[family])}.")
    if nonnegative_drift_constant and family != "gou":
        raise InputError("/nonnegative_drift_constant", "This option is only for the family gou.")
    if (family in RATE_FAMILIES) != (data.kind == "rates"):
        fitting = " or ".join(RATE_FAMILIES) if data.kind == "rates" else "a model of an asset, such as kou"
        raise InputError(
            "/family", f"The data are {data.kind}, which {family} does not describe. Fit {fitting}."
        )
    size, fewest = data.observations, _FEWEST_FOR_GBM if family == "gbm" else _FEWEST
    if size < fewest:
        raise InputError(
            "/data",
            f"Too few observations: the family {family} needs at least {fewest} moves, and the data "
            f"hold {size}. Use a longer history.",
        )
    most = min(MAX_BOOTSTRAP, MAX_BOOTSTRAP_DRAWS // size)
    if not 0 <= bootstrap <= most:
        raise InputError("/bootstrap", f"With {size} observations, ask for 0 to {most} bootstrap samples.")
    moves = data.moves()
    if moves.std() <= max(1e-12, 1e-7 * float(np.abs(moves).max())):
        raise InputError(
            "/data",
            f"The {data.kind} are constant, or change at a constant pace: there is no volatility to fit.",
        )
    volatility = float(moves.std()) * sqrt(data.per_year)
    if volatility > 4:
        raise InputError(
            "/data",
            f"The data have a yearly volatility of {volatility:.0%}, and the limit is 400%. Check per_year "
            f"({data.per_year:g}), that returns are not in percent, and that no price is off.",
        )
    if family == "ckls":
        ckls.require_positive(data)
    return method or METHODS[family][0]


def _fit(data: History, family: str, method: str, nonnegative_drift_constant: bool) -> Candidate:
    if family == "gou":
        return gou.fit(data, method, nonnegative_drift_constant=nonnegative_drift_constant)
    if family in RATE_FAMILIES:
        return ckls.fit(data) if family == "ckls" else vasicek.fit(data)
    return jump_diffusion.fit(data, family, method)


def _reliability_warnings(fit: Candidate) -> Iterator[Caveat]:
    if not fit.converged:
        yield Caveat(
            code="not_converged",
            message="The search stopped short of an optimum, as it does where many models fit about equally "
            "well. Do not rely on single parameters; try a simpler family.",
        )
    if len(fit.sample) < _SHORT:
        yield Caveat(
            code="few_observations",
            message=f"{len(fit.sample)} observations say little about rare events, and standard errors from "
            "so few are rough. Use a longer or more frequent history.",
        )
    if isinstance(fit.model, JumpDiffusion | Garch):
        return
    # Under a random walk the slope's t-ratio follows Dickey and Fuller's law, whose 5% point this is.
    if fit.model.drift_slope > -2.86 * (fit.errors["drift_slope"] or np.inf):
        yield Caveat(
            code="no_evidence_of_mean_reversion",
            message="The data do not tell this drift from that of a random walk, and a fitted drift_slope "
            "is biased towards reversion. Treat drift_constant and drift_slope as rough.",
        )
    if fit.model.drift_constant < 0 and fit.model.type != "vasicek":
        remedy = (
            "Set nonnegative_drift_constant" if fit.model.type == "gou" else "Fit vasicek or a longer history"
        )
        yield Caveat(
            code="negative_drift_constant",
            message=f"With a negative drift_constant, a low level is pulled down to 0. {remedy}.",
        )
