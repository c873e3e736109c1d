"""Which figures a schedule gives, and how a run stands against its limits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gaprisk.app.core.slips import check_choice
from gaprisk.app.jobs.inputs import CalibratedModel
from gaprisk.app.schedules.definition import Limit, ScheduleRequest
from gaprisk.app.schedules.parameters import fitted_figures
from gaprisk.app.schedules.schemas import LimitCheck
from gaprisk.app.valuations.figures import Figure
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.result import Sensitivities, Totals

_TAIL = ("value_at_risk", "expected_shortfall")
_RISK = ("loss_probability", "breach_probability", "expected_loss", "conditional_expected_loss", "loss_stdev")
_OF_SIMULATION = (
    *("breach_shortfall.mean", "breach_shortfall.stdev", "outcome.after_guarantee.mean"),
    *("outcome.after_guarantee.stdev", "outcome.mean", "outcome.stdev", "outcome.capital_loss_probability"),
    *("outcome.cash_lock_probability", "outcome.average_exposure", "outcome.turnover", "outcome.costs_paid"),
)


class Key(NamedTuple):
    """What tells one headline figure from another."""

    figure: str
    level: float | None = None
    stress: str | None = None

    @classmethod
    def of(cls, item: Figure | Limit | LimitCheck) -> "Key":
        return cls(item.figure, item.level, item.stress)

    def __str__(self) -> str:
        return (
            self.figure
            + (f" at {self.level:g}" if self.level else "")
            + (f' under "{self.stress}"' if self.stress else "")
        )


def offered(schedule: ScheduleRequest, on_chain: bool = False) -> Iterator[Key]:
    """Every figure that a run can give. `on_chain` says that its refit is to option prices."""
    job, valuation = schedule.job, schedule.valuation
    fitted = fitted_figures(schedule.refit.family, on_chain=on_chain) if schedule.refit else []
    yield from map(Key, fitted)
    priced, risked = "price" in job.outputs, "risk" in job.outputs
    tails = [(name, level) for name in _TAIL for level in job.levels] * risked
    yield from map(Key, ("gap_fee",) * priced + _RISK * risked)
    yield from (Key(*tail) for tail in tails)
    if valuation is None:
        yield from map(Key, _OF_SIMULATION * risked)
        yield from (Key(f"outcome.{name}", level) for name, level in tails)
        return
    yield from (Key(f"totals.{name}") for name in Totals.model_fields)
    for name in Sensitivities.model_fields if valuation.sensitivities else ():
        if not name.startswith("jump_") or _may_jump(valuation.model, fitted):
            yield Key(f"sensitivities.{name}")
    stressed = ("gap_fee", "gap_fee_change") * priced + ("expected_loss",) * risked
    for stress in valuation.stresses:
        for name in (*stressed, "value_change", "immediate_shortfall", "breached_contracts"):
            yield Key(name, None, stress.name)
        yield from (Key(*tail, stress.name) for tail in tails)


def _may_jump(model: object, fitted: Sequence[str]) -> bool:
    if model is None:
        return any(name.startswith("model.jumps.") for name in fitted)
    return isinstance(model, CalibratedModel) or getattr(model, "jumps", None) is not None


def check_key(key: Key, known: Sequence[Key], pointer: str) -> None:
    """Refuse a figure that is not among those `known`, and name the part at fault."""
    candidates = list(known)
    for place, part in (0, "figure"), (2, "stress"), (1, "level"):
        choices = (each[place] for each in candidates)
        check_choice(
            f"{pointer}/{part}", key[place], choices, f"The schedule gives no figure with this {part}."
        )
        candidates = [each for each in candidates if each[place] == key[place]]


def check_limits(schedule: ScheduleRequest, on_chain: bool) -> None:
    """A limit on a figure that never comes would never be breached."""
    known = list(offered(schedule, on_chain))
    for index, limit in enumerate(schedule.limits):
        check_key(Key.of(limit), known, f"/limits/{index}")


def not_checked(check: LimitCheck, schedule: ScheduleRequest) -> Caveat:
    """An older version stored limits on parameters that no fit has."""
    message = f"This run has no {Key.of(check)}, so the limit on it was not checked."
    try:
        check_key(Key.of(check), list(offered(schedule)), "")
    except InputError as error:
        message += f" {error.detail}"
    return Caveat(code="limit_not_checked", message=message)


def against(limit: Limit, figures: Sequence[Figure]) -> LimitCheck:
    match = next((figure for figure in figures if Key.of(figure) == Key.of(limit)), None)
    if match is None:
        return LimitCheck(**dict(limit), value=None, standard_error=None, breached=False)
    under = limit.min is not None and match.value < limit.min
    over = limit.max is not None and match.value > limit.max
    return LimitCheck(
        **dict(limit), value=match.value, standard_error=match.standard_error, breached=under or over
    )
