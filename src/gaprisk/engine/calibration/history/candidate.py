"""A fitted model before it is reported, whatever its family."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import log
from typing import Any

import numpy as np
from pydantic import ValidationError

from gaprisk.engine.calibration.history.period import ReturnLaw
from gaprisk.engine.calibration.history.result import Fitted
from gaprisk.engine.calibration.history.student import StudentLaw
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats

Law = ReturnLaw | StudentLaw


def normal_law(values: Floats) -> ReturnLaw:
    return ReturnLaw(float(values.mean()), float(values.std()))


def normal_scores(values: Floats) -> Floats:
    return np.column_stack([values, values**2])


@dataclass(frozen=True)
class Candidate:
    """`sample` should follow `law`, and `refit` gives the law that the estimator finds for another sample.

    The keys of `errors` are the dotted paths of the estimated parameters in the model. For a fit by
    likelihood, the columns of `scores` span the derivatives of the law's log density at sorted points.
    """

    model: Fitted
    errors: dict[str, float | None]
    log_likelihood: float
    sample: Floats
    law: Law = field(default=ReturnLaw(0.0, 1.0))
    refit: Callable[[Floats], Law] = normal_law
    scores: Callable[[Floats], Floats] | None = normal_scores
    converged: bool = True
    warnings: tuple[Caveat, ...] = ()
    covariance: Floats | None = None  # of an asset model's parameters, in the order of `errors`
    variances: Floats | None = None  # where they change: of each return, and then of the next

    @property
    def correlations(self) -> dict[str, dict[str, float]] | None:
        """Of the estimates that have a standard error."""
        if self.covariance is None:
            return None
        known = [(row, name, error) for row, (name, error) in enumerate(self.errors.items()) if error]
        return {
            name: {other: float(np.clip(self.covariance[i, j] / error / by, -1, 1)) for j, other, by in known}
            for i, name, error in known
        }

    @property
    def merits(self) -> dict[str, Any]:
        """The fields by which fits are compared."""
        parameters, deviance = len(self.errors), -2 * self.log_likelihood
        return {
            "model": self.model,
            "log_likelihood": self.log_likelihood,
            "aic": deviance + 2 * parameters,
            "bic": deviance + parameters * log(len(self.sample)),
            "converged": self.converged,
        }


def at_bound(names: str, advice: str) -> Caveat:
    return Caveat(
        code="parameter_at_bound",
        message=f"The fit ended at a bound of {names}, which therefore has no standard error. {advice}",
    )


@contextmanager
def plausible() -> Iterator[None]:
    """Turns estimates that no model accepts into an error about the data."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            "/data",
            f"The data give {first['loc'][-1]} = {first['input']:.4g}, outside the model's range. Check "
            "that per_year is right and that the values are decimals, or try another family.",
        ) from error
