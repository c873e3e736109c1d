"""Models and markets as the API takes them, and the look-up of the stored records that a request names."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, Discriminator, Field, Tag, TypeAdapter, ValidationError
from sqlalchemy.orm import Session

from gaprisk.app.core.database import Record
from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.app.core.pointers import field_error
from gaprisk.app.jobs.tables import Job
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Rate, Spec, field
from gaprisk.engine.market.market import Market, rate_kind
from gaprisk.engine.market.rates import Ckls, Curve, Vasicek
from gaprisk.engine.models.assets import AnyModel
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.measures import RealWorld
from gaprisk.engine.models.warnings import NO_JUMP_PREMIUM

Row = TypeVar("Row", bound=Record)
Question = TypeVar("Question", bound=Spec)
Answer = TypeVar("Answer")


class CalibratedRate(Spec):
    """The short-rate model that a calibration found."""

    type: Literal["calibration"] = "calibration"
    id: Text = field("The id of a calibration that has succeeded.", EXAMPLE_ID)


class CalibratedModel(Spec):
    """The asset model that a calibration found."""

    type: Literal["calibration"] = "calibration"
    id: Text = field("The id of a calibration that has succeeded.", EXAMPLE_ID)
    real_world: RealWorld | None = field(
        "Replaces the fitted model's own.", {"type": "premia", "diffusive": 0.5, "jump": 0}, default=None
    )


ModelInput = Annotated[AnyModel | CalibratedModel, Field(discriminator="type")]

RateInput = Annotated[
    Annotated[Rate, Tag("constant")]
    | Annotated[Curve, Tag("curve")]
    | Annotated[Vasicek, Tag("vasicek")]
    | Annotated[Ckls, Tag("ckls")]
    | Annotated[CalibratedRate, Tag("calibration")],
    Discriminator(
        rate_kind,
        custom_error_type="rate_type",
        custom_error_message="Give a number, or an object whose type is curve, vasicek, ckls or calibration",
    ),
]


class MarketInput(Market):
    """What money earns and costs."""

    rate: RateInput = field(  # type: ignore[assignment]
        "A yearly decimal, continuously compounded; or a curve, a short-rate model or its calibration.", 0.01
    )


MODEL_EXAMPLE = {
    "type": "jump_diffusion",
    "volatility": 0.07,
    "arrivals": {"type": "poisson", "intensity": 1.86},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.03},
}


class MarketRequest(Spec):
    """The base of a request that has a model and a market."""

    model: ModelInput = field("How the risky asset moves.", MODEL_EXAMPLE)
    market: MarketInput = field("Rates and yields.", {"rate": 0.01})


_FITTED: TypeAdapter[AnyModel | Vasicek | Ckls] = TypeAdapter(
    Annotated[AnyModel | Vasicek | Ckls, Field(discriminator="type")]
)


class Inputs:
    """Looks up what one request names, and notes the ids that it used and the warnings that arose."""

    def __init__(self, session: Session, *, hold: bool = False) -> None:
        """With `hold`, nobody can delete a record that was found until the transaction ends."""
        self.session = session
        self.references: set[str] = set()
        self.warnings: list[Caveat] = []
        self._lock = {"read": True, "key_share": True} if hold else None

    def find(self, table: type[Row], id: str, pointer: str, what: str) -> Row:
        """The record with this id, or a 422 at `pointer`. `what` names its kind."""
        record = self.session.get(table, id, with_for_update=self._lock)
        if record is None:
            raise InputError(pointer, f"There is no {what} with the id {id!r}.")
        self.references.add(id)
        return record

    def job(self, kind: str, id: str, pointer: str) -> Job:
        """A job of this kind that has succeeded, or a 422 at `pointer`."""
        job = self.find(Job, id, pointer, kind)
        if job.kind != kind:
            raise InputError(pointer, f"This is the id of a {job.kind}. Give the id of a {kind}.")
        if not job.has_ended:
            raise InputError(pointer, f"This {kind} is still {job.status}. Wait until it has succeeded.")
        if job.status != "succeeded":
            raise InputError(pointer, f"This {kind} has no result: its status is {job.status}.")
        return job

    def model(
        self, model: AnyModel | CalibratedModel, pointer: str = "/model", *, priced: bool = True
    ) -> AnyModel:
        """The engine's model. `priced` says whether the result will hold a fee."""
        if not isinstance(model, CalibratedModel):
            return model
        fitted = self._fitted(model.id, pointer)
        if not isinstance(fitted, AnyModel):
            raise InputError(f"{pointer}/id", "This calibration fitted a rate model. Give it as market.rate.")
        if model.real_world is None:
            return fitted
        if isinstance(fitted, Gou):
            raise InputError(f"{pointer}/real_world", "A GOU model has its own drift. Leave real_world out.")
        if priced and NO_JUMP_PREMIUM in fitted.warnings(priced=True):
            self.warnings.append(NO_JUMP_PREMIUM)
        try:
            return fitted.replace(real_world=model.real_world)
        except ValidationError as error:
            fault = field_error(error.errors()[0], ())
            raise InputError(pointer + fault.pointer, fault.detail) from error

    def market(self, market: MarketInput, pointer: str = "/market") -> Market:
        """The engine's market."""
        rate: Any = market.rate
        if isinstance(rate, CalibratedRate):
            rate = self._fitted(rate.id, f"{pointer}/rate")
            if isinstance(rate, AnyModel):
                raise InputError(
                    f"{pointer}/rate/id", "This calibration fitted an asset model. Give it as the model."
                )
        return Market(**{**dict(market), "rate": rate})

    def resolve(self, request: MarketRequest, question: type[Question]) -> Question:
        """The engine's own form of a request, which has the same fields and does its own checks."""
        fields = {name: value for name, value in request if name in question.model_fields}
        model = self.model(request.model, priced="price" in fields.get("outputs", ["price"]))
        return question(**{**fields, "model": model, "market": self.market(request.market)})

    def warn(self, result: Answer) -> Answer:
        """The result, with the warnings that arose here added to its own."""
        own = getattr(result, "warnings", None)
        if own is None or not self.warnings or not isinstance(result, BaseModel):
            return result
        return result.model_copy(update={"warnings": list(dict.fromkeys([*own, *self.warnings]))})

    def _fitted(self, id: str, pointer: str) -> AnyModel | Vasicek | Ckls:
        result = self.job("calibration", id, f"{pointer}/id").result or {}
        if result.get("converged") is False:
            message = f"Calibration {id} did not converge, so its model is doubtful. See its warnings."
            self.warnings.append(Caveat(code="calibration_not_converged", message=message))
        elif codes := sorted({warning["code"] for warning in result.get("warnings", [])}):
            message = f"Calibration {id} has warnings that bear on these figures: {', '.join(codes)}."
            self.warnings.append(Caveat(code="calibration_has_warnings", message=message))
        return _FITTED.validate_python(result["model"])
