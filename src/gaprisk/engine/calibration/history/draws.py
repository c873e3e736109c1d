"""Models drawn from the large-sample law of a fit's estimates."""

from functools import reduce
from math import exp
from typing import Any

import numpy as np
from pydantic import ValidationError

from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.models.process import AssetModel

# Their errors are nearer to normal in the logarithm, in which they also trade off along straighter lines.
_POSITIVE = {"volatility", "intensity", "stdev", "down_mean", "up_mean", "scale", "shape", "omega"}
_TRIES = 50  # for each model that is wanted


def drawn_models(fit: Calibration, count: int, seed: int) -> list[AssetModel]:
    """A parameter with no standard error is held. A draw that no model accepts is made again."""
    correlations = fit.parameter_correlations
    if not isinstance(fit.model, AssetModel) or correlations is None:
        raise InputError("/parameter_draws", "This fit has no parameter_correlations. Fit the asset again.")
    # The fee is risk-neutral, and does not depend on a drift.
    names = [name for name in correlations if "drift" not in name]
    if not names:
        raise InputError("/parameter_draws", "This fit has no standard errors. Fit a simpler family.")
    values, vectors = np.linalg.eigh([[correlations[row][column] for column in names] for row in names])
    errors = np.array([fit.standard_errors[name] for name in names])
    normals = np.random.default_rng(seed).standard_normal((_TRIES * count, len(names)))
    models: list[AssetModel] = []
    for shifts in normals * np.sqrt(np.maximum(values, 0)) @ vectors.T * errors:
        fields = fit.model.model_dump()
        for name, shift in zip(names, shifts.tolist(), strict=True):
            *parents, leaf = name.split(".")
            owner: dict[str, Any] = reduce(dict.__getitem__, parents, fields)
            owner[leaf] = _moved(leaf, owner[leaf], shift)
        if fields["type"] == "garch" and (persistence := _persistence(fields)) > 1 - 1e-9:
            # The fit itself would have stopped at this bound.
            fields |= {name: fields[name] / persistence for name in ("alpha", "gamma", "beta")}
        try:
            models.append(type(fit.model).model_validate(fields))
        except ValidationError:
            continue
        if len(models) == count:
            return models
    raise InputError(
        "/parameter_draws",
        "The fit's standard errors are so wide that hardly any draw is a model. Fit a longer history or a "
        "simpler family.",
    )


def _moved(name: str, value: float, shift: float) -> float:
    if name == "degrees_of_freedom":
        return 1 / max(1 / value - shift / value**2, 1e-6)
    return value * exp(min(shift / value, 100)) if name in _POSITIVE else value + shift


def _persistence(garch: dict[str, Any]) -> float:
    return garch["alpha"] + garch["gamma"] / 2 + garch["beta"]
