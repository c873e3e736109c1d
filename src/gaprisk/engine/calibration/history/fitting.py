"""Fits any family to history: what may be requested, which estimator answers, and the report."""

from collections.abc import Callable, Sequence
from math import sqrt
from time import perf_counter
from typing import Any

import numpy as np

from gaprisk.engine.calibration.history import ckls, gaps, garch, goodness, gou, jump_diffusion, vasicek
from gaprisk.engine.calibration.history.candidate import Candidate
from gaprisk.engine.calibration.history.reliability import reliability_warnings
from gaprisk.engine.calibration.history.result import Calibration, FitRun, Ranked
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Ckls
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.process import AssetModel

# The methods of each family. The first is the default.
METHODS: dict[str, tuple[str, ...]] = {
    "garch": ("mle",),
    **dict.fromkeys([*jump_diffusion.LAWS, "best"], tuple(jump_diffusion.ESTIMATORS)),
    "gou": ("likelihood_ratio", "regression"),
    "ckls": ("mle",),
    "vasicek": ("mle",),
}
RATE_FAMILIES = ("ckls", "vasicek")
MAX_BOOTSTRAP = 2000
MAX_BOOTSTRAP_DRAWS = 20_000_000

_RANKED = ("gbm", "merton", "kou", "gumbel")
_FEWEST = {"gbm": 10, "garch": 100}

_NOT_ASSESSED = Caveat(
    code="not_assessed",
    message="Only the first family's tails and gaps were checked. Fit this one alone before you rely on it.",
)


def calibrate(
    data: History,
    family: str = "best",
    method: str | None = None,
    *,
    families: Sequence[str] | None = None,
    start: AssetModel | None = None,
    nonnegative_drift_constant: bool = False,
    negative_elasticity: bool = False,
    bootstrap: int = 0,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> Calibration:
    """Fits a model to prices, returns or rates.

    `METHODS` lists the families and their methods. `best` ranks `families` by AIC, or else four of its own.
    `start` is a model from which the search begins too. With `bootstrap`, the Kolmogorov-Smirnov p-value
    comes from that many refitted samples, drawn from `seed`. `progress` is told the share done, and may
    raise.
    """
    started = perf_counter()
    check(
        data,
        family,
        method,
        families=families,
        start=start,
        nonnegative_drift_constant=nonnegative_drift_constant,
        negative_elasticity=negative_elasticity,
        bootstrap=bootstrap,
    )
    methods = {name: method or METHODS[name][0] for name in tried_families(family, families)}
    steps = len(methods) + bootstrap
    fits: dict[str, Candidate] = {}
    for name, estimator in methods.items():
        progress(len(fits) / steps)
        own: Any = start if start and _family_of(start) == name else None
        if name == "garch":
            fits[name] = garch.fit(data, own)
        elif name == "gou":
            fits[name] = gou.fit(data, estimator, nonnegative_drift_constant=nonnegative_drift_constant)
        elif name == "ckls":
            fits[name] = ckls.fit(data, negative_elasticity=negative_elasticity)
        elif name == "vasicek":
            fits[name] = vasicek.fit(data)
        else:
            fits[name] = jump_diffusion.fit(data, name, estimator, own)
    ranking = sorted(
        (Ranked(family=name, **fit.merits) for name, fit in fits.items()), key=lambda row: row.aic
    )
    ranking[1:] = [row.model_copy(update={"warnings": [_NOT_ASSESSED]}) for row in ranking[1:]]
    winner = ranking[0].family
    fit = fits[winner]
    evidence = goodness.assess(
        fit, data, bootstrap, seed, lambda share: progress((len(fits) + share * bootstrap) / steps)
    )
    record = None if winner in RATE_FAMILIES else gaps.gap_record(fit, data)
    return Calibration(
        family=winner,
        method=methods[winner],
        **fit.merits,
        standard_errors=fit.errors,
        parameter_correlations=fit.correlations,
        observations=data.observations,
        per_year=data.per_year,
        goodness_of_fit=evidence,
        gap_record=record,
        ranking=ranking if family == "best" else None,
        volatility_induced_stationarity=(
            ckls.has_volatility_induced_stationarity(fit.model) if isinstance(fit.model, Ckls) else None
        ),
        run=FitRun(seconds=perf_counter() - started, engine_version=ENGINE_VERSION),
        warnings=[
            *data.warnings(),
            *reliability_warnings(fit),
            *fit.warnings,
            *goodness.misfit_warnings(evidence, data.observations),
            *(gaps.gap_warnings(record) if record else ()),
        ],
    )


def tried_families(family: str, families: Sequence[str] | None) -> Sequence[str]:
    return (families or _RANKED) if family == "best" else (family,)


def check(
    data: History,
    family: str,
    method: str | None,
    *,
    families: Sequence[str] | None = None,
    start: AssetModel | None = None,
    nonnegative_drift_constant: bool = False,
    negative_elasticity: bool = False,
    bootstrap: int = 0,
) -> str | None:
    """Refuses at once what cannot be fitted. Returns the method, or the default if all families share one."""
    if families is not None:
        _check_list(family, families)
    for index, name in enumerate(families or [family]):
        _check_family(data, name, method, f"/families/{index}" if families else "/family")
    tried = tried_families(family, families)
    for option, is_set, owner in (
        ("nonnegative_drift_constant", nonnegative_drift_constant, "gou"),
        ("negative_elasticity", negative_elasticity, "ckls"),
    ):
        if is_set and owner not in tried:
            raise InputError(f"/{option}", f"This option is only for the family {owner}.")
    if start is not None and _family_of(start) not in tried:
        raise InputError(
            "/warm_start",
            "On history, a start is a garch model or one with Poisson jumps, of a family that is being "
            "fitted. The other families need none.",
        )
    _check_size(data, max(families or [family], key=_fewest), bootstrap)
    if "ckls" in tried:
        ckls.require_positive(data)
    if "garch" in tried and data.per_year < 1:
        raise InputError("/data", "The family garch needs an observation a year or more. Check per_year.")
    methods = {method or METHODS[name][0] for name in tried}
    return methods.pop() if len(methods) == 1 else None


def _check_list(family: str, families: Sequence[str]) -> None:
    if family != "best":
        raise InputError("/families", "A list is ranked under the family best. Give that as the family.")
    if not families or "best" in families or len(set(families)) < len(families):
        raise InputError("/families", "Name one family or more, each once, and not best itself.")


def _check_family(data: History, family: str, method: str | None, pointer: str) -> None:
    if family not in METHODS:
        raise InputError(pointer, f"The families that can be fitted to history are {', '.join(METHODS)}.")
    if method is not None and method not in METHODS[family]:
        raise InputError("/method", f"On history, {family} is fitted by {' or '.join(METHODS[family])}.")
    if (family in RATE_FAMILIES) != (data.kind == "rates"):
        fitting = " or ".join(RATE_FAMILIES) if data.kind == "rates" else "a model of an asset, such as garch"
        raise InputError(
            pointer, f"The data are {data.kind}, which {family} does not describe. Fit {fitting}."
        )


def _fewest(family: str) -> int:
    return _FEWEST.get(family, 30)


def _check_size(data: History, family: str, bootstrap: int) -> None:
    size, fewest = data.observations, _fewest(family)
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


def _family_of(start: AssetModel) -> str | None:
    """The family whose search can begin at this model."""
    if isinstance(start, Garch):
        return "garch"
    if isinstance(start, JumpDiffusion) and isinstance(start.arrivals, Poisson):
        return next(name for name, law in jump_diffusion.LAWS.items() if law is type(start.jumps))
    return None
