"""The comparison job."""

from typing import Self

from pydantic import ValidationError, model_validator

from gaprisk.app.core.pointers import field_error
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, Inputs, MarketRequest, ModelInput
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.app.simulations.examples import HAWKES
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Plan
from gaprisk.engine.core.spec import field
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import (
    MAX_CONTRACTS,
    Comparison,
    ComparisonOptions,
    ComparisonResult,
    plan_comparison,
)
from gaprisk.engine.risk.model_comparison import MAX_MODELS, ModelComparison, ModelComparisonPlan

_CPPI = HAWKES["contract"]
_CONTRACTS = [_CPPI, {**_CPPI, "strategy": {"type": "tipp", "multiplier": 5, "protection": 0.9}}]


class ComparisonRequest(ComparisonOptions, MarketRequest, JobRequest):
    """Several contracts under one model, or one contract under several models."""

    model: ModelInput | None = field(  # type: ignore[assignment]
        "How the risky asset moves. Give this or models.", MODEL_EXAMPLE, default=None
    )
    contracts: tuple[Contract, ...] | None = field(
        "They may differ in every term. The first is the one that the others are compared with.",
        _CONTRACTS,
        default=None,
        min_length=1,
        max_length=MAX_CONTRACTS,
    )
    models: tuple[ModelInput, ...] | None = field(
        "In place of model: the models to compare.", None, default=None, min_length=1, max_length=MAX_MODELS
    )
    contract: Contract | None = field("With models: the one contract that they price.", None, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.model is None) == (self.models is None):
            raise InputError(
                "/model", "Give either model, to compare contracts, or models, to compare those."
            )
        if self.model and (self.contract or not self.contracts):
            pointer = "/contract" if self.contract else "/contracts"
            raise InputError(pointer, "With one model, give the contracts to compare as the list contracts.")
        if self.models and len(self.contracts or ()) + (self.contract is not None) != 1:
            pointer = "/contracts" if self.contracts else "/contract"
            raise InputError(pointer, "Models are compared on one contract. Give exactly one.")
        return self


def _freeze(request: ComparisonRequest, inputs: Inputs) -> ComparisonRequest:
    if request.models:
        _plan_models(request, inputs)
    else:
        inputs.resolve(request, Comparison)
    return request


def _work(request: ComparisonRequest, inputs: Inputs) -> Plan[ComparisonResult]:
    if request.models:
        return _plan_models(request, inputs)
    return plan_comparison(inputs.resolve(request, Comparison))


def _plan_models(request: ComparisonRequest, inputs: Inputs) -> ModelComparisonPlan:
    models, inherited = [], []
    for place, model in enumerate(request.models or ()):
        known = len(inputs.warnings)
        models.append(inputs.model(model, f"/models/{place}", priced="price" in request.outputs))
        # A fit's warnings belong to its own model's figures.
        inherited.append(inputs.warnings[known:])
        del inputs.warnings[known:]
    fields = {name: getattr(request, name) for name in ComparisonOptions.model_fields}
    fields |= {"models": models, "market": inputs.market(request.market)}
    fields["contract"] = request.contracts[0] if request.contracts else request.contract
    try:
        return ModelComparisonPlan(ModelComparison(**fields), inherited)
    except ValidationError as error:
        fault = field_error(error.errors()[0], ())
        if request.contracts and fault.pointer.startswith("/contract"):
            raise InputError(fault.pointer.replace("/contract", "/contracts/0", 1), fault.detail) from error
        raise


COMPARISON = JobKind(
    name="comparison",
    path="comparisons",
    description="Several contracts on the same paths: each one's figures, and their differences from the "
    "first contract's, with standard errors. Or one contract under several models, and the range of its "
    "figures.",
    request=ComparisonRequest,
    result=ComparisonResult,
    freeze=_freeze,
    work=_work,
    examples={
        "CPPI against TIPP": {
            "model": HAWKES["model"],
            "market": HAWKES["market"],
            "contracts": _CONTRACTS,
            "paths": 50_000,
        },
        "Three models of one asset": {
            "models": [HAWKES["model"], MODEL_EXAMPLE, {"type": "jump_diffusion", "volatility": 0.2}],
            "market": HAWKES["market"],
            "contract": _CPPI,
            "paths": 20_000,
            "outputs": ["price"],
        },
    },
    bulky=[
        "result.contracts.risk.distribution",
        "result.contracts.outcome.distribution",
        "result.contracts.outcome.weibull",
        "result.models.risk.distribution",
        "result.models.outcome.distribution",
        "result.models.outcome.weibull",
        "result.models.outcome.fan",
    ],
)

feature = Feature(job_kinds=[COMPARISON])
