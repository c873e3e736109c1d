"""Calibrations as a kind of job."""

import numpy as np

from gaprisk.app.calibrations.job import freeze, work
from gaprisk.app.calibrations.schemas import CalibrationRequest, CalibrationResult
from gaprisk.app.features import Feature
from gaprisk.app.jobs.kinds import JobKind
from gaprisk.engine.market.history import KINDS

# Made up, so that the examples run without a dataset.
_DRAWS = np.random.default_rng(0)
_RETURNS = _DRAWS.normal(0.003, 0.015, 156) + _DRAWS.poisson(0.1, 156) * _DRAWS.normal(-0.06, 0.03, 156)
_DATA = {"log_returns": _RETURNS.round(4).tolist(), "per_year": 52}

CALIBRATION = JobKind(
    name="calibration",
    path="calibrations",
    description="Fits a model to prices, returns, rates or an option chain. To use the fit, give "
    '`{"type": "calibration", "id": …}` as a model or a rate.',
    request=CalibrationRequest,
    result=CalibrationResult,
    freeze=freeze,
    work=work,
    bulky=[
        *(f"request.data.{column}" for column in (*KINDS, "dates")),
        "result.goodness_of_fit.qq",
        "result.goodness_of_fit.density",
        "result.parameter_correlations",
        "result.gap_record",
        "result.smiles",
    ],
    examples={
        "Merton, on three years of made-up weekly returns": {"family": "merton", "data": _DATA},
        "GARCH against Kou": {"family": "best", "families": ["garch", "kou"], "data": _DATA},
        "The best of four families": {"family": "best", "data": _DATA},
    },
)

feature = Feature(job_kinds=[CALIBRATION])
