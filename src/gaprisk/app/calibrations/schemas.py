"""A calibration's request and result."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, RootModel, Tag

from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import ModelInput
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.engine.calibration.history.fitting import MAX_BOOTSTRAP, METHODS
from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.calibration.options.families import OPTION_FAMILIES
from gaprisk.engine.calibration.options.result import OptionFit
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.spec import Flag, Spec, Whole, field
from gaprisk.engine.market.history import History

OPTION_METHOD = "option_prices"
FAMILIES = list(dict.fromkeys([*METHODS, *OPTION_FAMILIES]))
ALL_METHODS = [*dict.fromkeys(method for methods in METHODS.values() for method in methods), OPTION_METHOD]


def _source(data: Any) -> str:
    named = isinstance(data, dict) and not data.keys().isdisjoint(DatasetReference.model_fields)
    return "dataset" if named or isinstance(data, DatasetReference) else "inline"


Data = Annotated[
    Annotated[DatasetReference, Tag("dataset")] | Annotated[History, Tag("inline")], Discriminator(_source)
]


class HistorySettings(Spec):
    """The settings of a fit to history."""

    families: tuple[Annotated[str, Field(max_length=64)], ...] | None = field(
        "For the family best on history: rank these by AIC, in place of gbm, merton, kou and gumbel.",
        None,
        default=None,
        max_length=len(METHODS),
    )
    negative_elasticity: Flag = field(
        "For ckls: let the elasticity go down to −3, so that low rates can be the more volatile.",
        False,
        default=False,
    )
    nonnegative_drift_constant: Flag = field(
        "For gou: keep drift_constant from 0 up, so that the price never reaches 0.", False, default=False
    )
    bootstrap: Whole = field(
        "For history: take the Kolmogorov-Smirnov p-value from this many refitted samples, and not from its "
        "large-sample law.",
        199,
        default=0,
        ge=0,
        le=MAX_BOOTSTRAP,
    )
    seed: Whole = field("Of the bootstrap, which alone is random.", 0, default=0, ge=0, lt=2**53)


class _Subject(JobRequest):
    family: str = field(
        f"On history: {', '.join(METHODS)}. On an option chain: {', '.join(OPTION_FAMILIES)}.",
        "kou",
        max_length=64,
        json_schema_extra={"enum": FAMILIES},
    )
    method: str | None = field(
        f"One of {', '.join(ALL_METHODS)}. Null: mle; likelihood_ratio for gou; option_prices on a chain.",
        "mle",
        default=None,
        max_length=64,
    )
    data: Data = field(
        "A stored dataset, or the observations themselves.",
        {"prices": [100, 101.2, 99.8], "per_year": 252},
    )


class CalibrationRequest(OptionSettings, HistorySettings, _Subject):
    """A family, and the data to fit it to. The fields from `filters` on, but for the last, are for chains."""

    warm_start: ModelInput | None = field(
        "An earlier calibration, or a model, from which the search starts. On history, the usual starts are "
        "tried too.",
        None,
        default=None,
    )

    def only(self, settings: type[Spec]) -> dict[str, Any]:
        """The fields that come from one of the bases."""
        return {name: getattr(self, name) for name in settings.model_fields}


class CalibrationResult(RootModel[Calibration | OptionFit]):
    """A fit to history, or to an option chain."""
