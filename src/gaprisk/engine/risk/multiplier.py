"""The multiplier for a risk budget, by simulation: for any model and any terms."""

from typing import Annotated, Any, Literal, Self

import scipy
from pydantic import Field, ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Progress
from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.core.spec import Fraction, Number, Spec, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import ComparisonOptions
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE
from gaprisk.engine.risk.instant.multiplier import Reach, Target
from gaprisk.engine.risk.sweep import SimulatedSweep, SimulatedSweepResult, simulate_sweep
from gaprisk.engine.simulation.result import Figures, Run

# Each group is one run. The climb stops at the first that passes the target.
_LADDER = ((0.0, 1.0, 2.0), (3.0, 4.0, 5.5), (7.5, 10.0, 14.0), (20.0, 30.0), (50.0, 100.0))
_PRECISION = 5e-4
_SLOPE_STEP = 0.03


class _Open(Spec):
    @model_validator(mode="before")
    @classmethod
    def _check(cls, given: Any) -> Any:
        for name in "multiplier", "base_multiplier":
            if isinstance(given, dict) and name in given:
                raise InputError(f"/{name}", f"The {name} is what this request finds. Leave it out.")
        return given


class SoughtCppi(_Open):
    """CPPI with its multiplier still to be found."""

    type: Literal["cppi"] = "cppi"


class SoughtTipp(_Open):
    """TIPP with its multiplier still to be found."""

    type: Literal["tipp"] = "tipp"
    protection: Fraction = field("The share of the highest value that is guaranteed, as a decimal.", 0.9)


class SoughtEppi(_Open):
    """EPPI with its base_multiplier still to be found."""

    type: Literal["eppi"] = "eppi"
    exponent: Number = field("The power of last period's gross return.", 3, ge=-100, le=100)


Sought = Annotated[SoughtCppi | SoughtTipp | SoughtEppi, Field(discriminator="type")]


class SoughtContract(Contract):
    """A contract whose multiplier is left out."""

    strategy: Sought = field("How exposure is chosen.", {"type": "cppi"}, default=SoughtCppi())  # type: ignore[assignment]

    def closed(self) -> Contract:
        name = "base_multiplier" if self.strategy.type == "eppi" else "multiplier"
        return Contract(**{**dict(self), "strategy": {**dict(self.strategy), name: 0.0}})


class MultiplierOptions(ComparisonOptions):
    """Everything in a simulated search but the model and the market."""

    contract: SoughtContract = field(
        "The fund and its guarantee.", {**CONTRACT_EXAMPLE, "strategy": {"type": "cppi"}}
    )
    target: Target = field("The budget.", {"metric": "breach_probability", "value": 0.05})


class SimulatedMultiplierSearch(MultiplierOptions):
    """A guarantee, and the budget that its multiplier must keep to."""

    model: Model = field("The risky asset.", {"type": "jump_diffusion", "volatility": 0.2})
    market: Market = field("Rates and yields.", {"rate": 0.01})

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            # As much work as a search takes, with the largest multiplier that it may try.
            self.sweep([multiplier for group in _LADDER for multiplier in group])
        except ValidationError as error:
            raise error.errors()[0].get("ctx", {}).get("error", error) from None
        return self

    def sweep(self, multipliers: Any, *, whole: bool = False) -> SimulatedSweep:
        """Unless `whole`, for the target's figure alone."""
        fields = {name: getattr(self, name) for name in (*ComparisonOptions.model_fields, "model", "market")}
        level, output = self.target.level, "price" if self.target.metric == "gap_fee" else "risk"
        if not whole:
            fields |= {"outputs": (output,), "levels": (level or 0.5,), "by_year": False}
        elif level and level not in self.levels:
            fields["levels"] = (*self.levels[:19], level)
        vary = {"type": "multiplier", "values": multipliers}
        return SimulatedSweep.model_validate(fields | {"contract": self.contract.closed(), "vary": vary})


class SimulatedMultiplierResult(Figures):
    """The multiplier, and the figures at it. All are null if no multiplier meets the target."""

    multiplier: float | None = field("Exposure per unit of cushion.", 5.33)
    standard_error: float | None = field(
        "Of the multiplier. Null where the target does not bind, or the figure hardly moves.",
        0.02,
        default=None,
    )
    reachable: Reach | None = field(
        "Given when the target is never met, or never exceeded.", None, default=None
    )
    method: Literal["simulation"] = field("How it was found.", "simulation", default="simulation")
    run: Run = field("How the figures were computed.", {"paths": 100_000, "seed": 7})


def simulate_multiplier(
    request: SimulatedMultiplierSearch, threads: int | None = None, progress: Progress | None = None
) -> SimulatedMultiplierResult:
    """Raise the multiplier from 0 until the figure passes the target. Every trial has the same paths."""
    return _Search(request, threads, progress or (lambda share: None)).result()


class _Search:
    def __init__(self, request: SimulatedMultiplierSearch, threads: int | None, progress: Progress) -> None:
        self.request, self.target, self.threads, self.progress = request, request.target, threads, progress
        self.tried: dict[float, Estimate] = {}
        self._shown, self._seconds = 0.0, 0.0

    def _run(self, sweep: SimulatedSweep, share: float) -> SimulatedSweepResult:
        """`share` is of the progress that is left."""
        start, width = self._shown, share * (1 - self._shown)
        self._latest = simulate_sweep(sweep, self.threads, lambda done: self.progress(start + width * done))
        self._shown, self._seconds = start + width, self._seconds + self._latest.run.seconds
        return self._latest

    def figures(self, *multipliers: float) -> list[float]:
        if new := [each for each in multipliers if each not in self.tried]:
            name = self.target.metric
            for multiplier, point in zip(new, self._run(self.request.sweep(new), 0.12).points, strict=True):
                part: Any = point.price or point.risk
                self.tried[multiplier] = getattr(part.tail[0] if self.target.level else part, name)
        return [self.tried[each].value for each in multipliers]

    def bracket(self) -> tuple[float | None, float | None]:
        """The last rung of the first run that meets the target, and the rung after it."""
        within = None
        for group in _LADDER:
            for multiplier, figure in zip(group, self.figures(*group), strict=True):
                if figure <= self.target.value:
                    within = multiplier
                elif within is not None:
                    return within, multiplier
        return within, None

    def crossing(self, within: float, beyond: float) -> float:
        """The largest multiplier tried that meets the target, which matters where the figure jumps."""
        budget = self.target.value

        def overshoot(multiplier: float) -> float:
            (figure,) = self.figures(multiplier)
            excess = (figure - budget) / (figure + budget) if budget else float(figure > 0) - 0.5
            return excess or -1e-18

        scipy.optimize.brentq(
            overshoot, within, beyond, xtol=_PRECISION, rtol=_PRECISION, maxiter=25, disp=False
        )
        return max(each for each, figure in self.tried.items() if each < beyond and figure.value <= budget)

    def standard_error(self, multiplier: float) -> float | None:
        """The figure's, over its slope."""
        step = _SLOPE_STEP * max(multiplier, 1.0)
        low, high = max(multiplier - step, 0.0), multiplier + step
        under, over = self.figures(low, high)
        error = self.tried[multiplier].standard_error
        return error * (high - low) / (over - under) if error and over > under else None

    def result(self) -> SimulatedMultiplierResult:
        (multiplier, beyond), name = self.bracket(), self.target.metric
        parts: dict[str, Any] = {"price": None, "risk": None, "outcome": None}
        warnings = list[Caveat]()
        if multiplier is not None and beyond is not None:
            multiplier = self.crossing(multiplier, beyond)
            parts["standard_error"] = self.standard_error(multiplier)
            warnings += self._crossing_warnings()
        else:
            figures = [figure.value for figure in self.tried.values()]
            parts["reachable"] = Reach(lowest=min(figures), highest=max(figures))
            span = (
                f"Over multipliers from 0 to {max(self.tried):g}, {name} runs from {min(figures):.6g} to "
                f"{max(figures):.6g}."
            )
            if multiplier is None:
                warnings.append(
                    Caveat(code="target_unreachable", message=f"No multiplier meets the target. {span}")
                )
            else:
                message = f"The target sets no upper limit, so this is the largest multiplier tried. {span}"
                warnings.append(Caveat(code="target_not_binding", message=message))
        if multiplier is not None:
            (point,) = self._run(self.request.sweep([multiplier], whole=True), 1.0).points
            parts |= {"price": point.price, "risk": point.risk, "outcome": point.outcome}
            warnings += point.warnings
        run = self._latest.run.model_copy(update={"seconds": self._seconds})
        return SimulatedMultiplierResult(
            multiplier=multiplier, run=run, warnings=self._latest.warnings + warnings, **parts
        )

    def _crossing_warnings(self) -> list[Caveat]:
        name, warnings = self.target.metric, []
        if (least := self.tried[0.0].value) > self.target.value:
            message = f"Low multipliers miss the target too: at 0, {name} is {least:.6g}."
            warnings.append(Caveat(code="not_monotone", message=message))
        if self.target.value == 0 and name != "value_at_risk":
            message = "A target of 0 is met wherever no path happens to lose. Give a small positive target."
            warnings.append(Caveat(code="zero_target", message=message))
        return warnings
