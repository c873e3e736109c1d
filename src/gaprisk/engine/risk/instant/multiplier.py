"""The largest multiplier that keeps a figure within a risk budget."""

from functools import cache
from math import inf, isfinite, isnan
from typing import Any, Literal, Self

import scipy
from pydantic import model_validator

from gaprisk.engine.analytic.continuous.portfolio import ExactOutcome
from gaprisk.engine.analytic.fund import NeedsSimulation, PlainCppi, resolve
from gaprisk.engine.analytic.solver import WORK, Method, Solver
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat, Price, Result, Risk
from gaprisk.engine.core.spec import Level, Number, Spec, field
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.strategies import MAX_MULTIPLIER, Cppi
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE, Setting, figures, gap_fee

_LADDER = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5.5, 7.5, 10, 14, 20, 30, 50, 100, 300, MAX_MULTIPLIER)


class Target(Spec):
    """A risk budget."""

    metric: Literal[
        "breach_probability",
        "loss_probability",
        "expected_loss",
        "gap_fee",
        "value_at_risk",
        "expected_shortfall",
    ] = field("The figure to keep within the budget.", "breach_probability")
    value: Number = field("The most that it may be: a probability as a decimal, or money.", 0.05, ge=0)
    level: Level | None = field(
        "The confidence level of value_at_risk or expected_shortfall, as a decimal.", None, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.metric.endswith("probability") and self.value > 1:
            raise InputError(
                "/value", f"A probability is a decimal: {self.value:g}% is {self.value / 100:g}."
            )
        if self.metric in ("value_at_risk", "expected_shortfall"):
            if self.level is None:
                raise InputError("/level", f"A target for {self.metric} needs a level, such as 0.99.")
        elif self.level is not None:
            raise InputError("/level", f"A target for {self.metric} has no level. Leave this out.")
        return self


class OpenCppi(Spec):
    """CPPI with its multiplier still to be found."""

    type: Literal["cppi"] = "cppi"

    @model_validator(mode="before")
    @classmethod
    def _check(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("type", "cppi") != "cppi":
            raise NeedsSimulation("/type", "A multiplier can be found at once only for the cppi strategy.")
        if isinstance(given, dict) and "multiplier" in given:
            raise InputError("/multiplier", "The multiplier is what this request finds. Leave it out.")
        return given


class OpenContract(Contract):
    """A contract whose multiplier is left out."""

    strategy: OpenCppi = field("How exposure is chosen.", {"type": "cppi"}, default=OpenCppi())  # type: ignore[assignment]

    def closed(self, multiplier: float) -> Contract:
        return Contract(**{**dict(self), "strategy": Cppi(multiplier=multiplier)})


class MultiplierSearch(Setting):
    """A guarantee, and the budget that its multiplier must keep to."""

    contract: OpenContract = field(
        "The fund and its guarantee.", {**CONTRACT_EXAMPLE, "strategy": {"type": "cppi"}}
    )
    target: Target = field("The budget.", {"metric": "breach_probability", "value": 0.05})


class Reach(Result):
    """The values that the target's metric takes over all multipliers, in its own unit."""

    lowest: float | None = field("Null if it is infinite.", 0)
    highest: float | None = field("Null if it is infinite.", 0.31)


class MultiplierResult(Result):
    """The multiplier, and the figures at it. All are null if no multiplier meets the target."""

    multiplier: float | None = field("Exposure per unit of cushion.", 5.33)
    reachable: Reach | None = field("Given when the target is never met, or never exceeded.", None)
    method: Method | None = field("closed_form, or grid for trading on a calendar.", "grid", default=None)
    relative_error: float | None = field("Of the figures, as a share of each.", 0.0001, default=None)
    price: Price | None = field("What the guarantee costs.", {"gap_fee": {"value": 0.0026}}, default=None)
    risk: Risk | None = field("The issuer's view.", {"measure": "risk_neutral"}, default=None)
    outcome: ExactOutcome | None = field("The investor's view, where it is known.", None, default=None)
    warnings: list[Caveat] = field("Reasons to doubt a figure, or why one is null.", [])


def find_multiplier(request: MultiplierSearch) -> MultiplierResult:
    """Raise the multiplier from 0 until the metric passes the target.

    Some metrics fall again at absurd multipliers, where the cushion is gone before it can cause a large
    loss. Those are no answer to a risk budget, so the first crossing is returned, with a warning.
    """
    search, target = _Search(request), request.target
    levels = request.levels + ((target.level,) if target.level and target.level not in request.levels else ())
    warnings = input_warnings(search.solver.model, request.market, priced=True)
    warnings += level_warnings(levels)
    within, beyond = search.bracket()
    reach = None
    if within is None or beyond is None:
        lowest, highest = search.extremes()
        reach = Reach(lowest=lowest if lowest < inf else None, highest=highest if highest < inf else None)
        extent = (
            f"Over multipliers from 0 to {MAX_MULTIPLIER:g}, {target.metric} runs from {lowest:.6g} to "
            f"{highest:.6g}."
        )
        if within is None:
            warnings.append(
                Caveat(code="target_unreachable", message=f"No multiplier meets the target. {extent}")
            )
            return MultiplierResult(multiplier=None, reachable=reach, warnings=warnings)
        multiplier = MAX_MULTIPLIER
        message = f"The target sets no upper limit, so this is the largest multiplier allowed. {extent}"
        warnings.append(Caveat(code="target_not_binding", message=message))
    else:
        multiplier = search.crossing(within, beyond)
        warnings += search.warnings(beyond)
    answer = figures(search.solver, search.fund(multiplier), levels, _Search.work, warnings)
    return MultiplierResult(multiplier=multiplier, reachable=reach, **dict(answer))


class _Search:
    work = WORK / 10

    def __init__(self, request: MultiplierSearch) -> None:
        self.request, self.target = request, request.target
        # Refuse at once what some multiplier on the way could not solve.
        model, _ = resolve(request.model, request.market, request.contract.closed(MAX_MULTIPLIER))
        self.solver = Solver(model)
        self.metric = cache(self._metric)
        self.ladder = [float(multiplier) for multiplier in _LADDER]

    def fund(self, multiplier: float) -> PlainCppi:
        return resolve(self.request.model, self.request.market, self.request.contract.closed(multiplier))[1]

    def _metric(self, multiplier: float, work: float = 0.0) -> float:
        fund, name, level = self.fund(multiplier), self.target.metric, self.target.level
        measure = "risk_neutral" if name == "gap_fee" else self.solver.model.risk_measure
        losses = self.solver.losses(fund, measure, None if level is None else (level,), work)
        if level is not None:
            value = losses.tail(level)[name == "expected_shortfall"]
        elif name.endswith("probability"):
            value = getattr(losses, name)
        else:
            value = gap_fee(fund, losses) if name == "gap_fee" else losses.loss[0]
        if not isnan(value):
            return float(value)
        # A tail that is off the curve, or has no finite mean, is beyond any budget.
        if losses.curve is not None or losses.loss[0] == inf:
            return inf
        raise NeedsSimulation(
            "/target/metric",
            f"No instant method gives {name} for this case, though one gives breach_probability.",
            "needs_simulated_sweep",
        )

    def meets(self, multiplier: float, work: float = 0.0) -> bool:
        return self.metric(multiplier, work) <= self.target.value

    def bracket(self) -> tuple[float | None, float | None]:
        """The last rung of the first run that meets the target, and the rung after it."""
        for _ in range(2):
            within = None
            for multiplier in self.ladder:
                if self.meets(multiplier):
                    within = multiplier
                elif within is not None:
                    return within, multiplier
            # A dip or a peak between two rungs may still cross the target.
            self._add_extreme(1 if within is None else -1)
        return within, None

    def _add_extreme(self, sign: int) -> None:
        values = [sign * self.metric(multiplier, 0.0) for multiplier in self.ladder]
        best = values.index(min(values))
        if 0 < best < len(values) - 1 and isfinite(values[best]) and len(self.ladder) == len(_LADDER):
            extreme = scipy.optimize.minimize_scalar(
                lambda multiplier: min(max(sign * self.metric(float(multiplier), 0.0), -1e300), 1e300),
                bounds=(self.ladder[best - 1], self.ladder[best + 1]),
                options={"maxiter": 10},
            )
            self.ladder = sorted([*self.ladder, float(extreme.x)])

    def extremes(self) -> tuple[float, float]:
        values = [self.metric(multiplier, 0.0) for multiplier in self.ladder]
        return min(values), max(values)

    def crossing(self, within: float, beyond: float) -> float:
        """The largest multiplier tried that meets the target, which matters where the metric jumps."""
        best, budget = within, self.target.value

        def overshoot(multiplier: float) -> float:
            nonlocal best
            # The ends are known from the ladder.
            value = self.metric(multiplier, 0.0 if multiplier in (within, beyond) else self.work)
            if value > budget:
                return 1 - 2 * budget / (value + budget)
            best = max(best, multiplier)
            return min(1 - 2 * budget / (value + budget), -1e-18) if budget else -1.0

        precision = 1e-10 if self.request.contract.continuous else 1e-6
        scipy.optimize.brentq(
            overshoot, within, beyond, xtol=precision, rtol=precision, maxiter=60, disp=False
        )
        return best

    def warnings(self, beyond: float) -> list[Caveat]:
        """Reasons why the crossing before `beyond` may not be what was wanted."""
        name, messages = self.target.metric, []
        if not self.meets(0.0):
            messages.append(
                f"Low multipliers miss the target too: at 0, {name} is {self.metric(0.0, 0.0):.6g}."
            )
        if not name.endswith("probability") and beyond < MAX_MULTIPLIER and self.meets(MAX_MULTIPLIER):
            messages.append(
                f"This is where {name} first passes the target. It is back within it at a multiplier of "
                f"{MAX_MULTIPLIER:g}, where the cushion is usually lost before a large loss can happen."
            )
        warnings = [Caveat(code="not_monotone", message=message) for message in messages]
        if self.target.value == 0 and name != "value_at_risk":
            message = (
                f"A target of 0 is met wherever {name} is too small to compute. Unless falls are bounded, "
                "it is above 0 at every multiplier over 1. Give a small positive target."
            )
            warnings.append(Caveat(code="zero_target", message=message))
        return warnings
