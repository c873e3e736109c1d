"""A stored fit to history, for the features that need more of it than its model."""

from gaprisk.app.jobs.inputs import CalibratedModel, Inputs
from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.models.assets import AnyModel


def history_fit(model: AnyModel | CalibratedModel, inputs: Inputs) -> Calibration:
    result = (
        inputs.job("calibration", model.id, "/model/id").result
        if isinstance(model, CalibratedModel)
        else None
    )
    if not result or "goodness_of_fit" not in result:
        raise InputError(
            "/parameter_draws",
            'This needs a fit to history. Give the model as {"type": "calibration", "id": …}.',
        )
    return Calibration.model_validate(result)
