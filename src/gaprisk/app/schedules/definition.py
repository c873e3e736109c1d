"""What a schedule is told."""

from datetime import date, timedelta
from itertools import count, islice
from typing import Literal, Self

from pydantic import model_validator

from gaprisk.app.calibrations.schemas import CalibrationRequest
from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, ModelInput
from gaprisk.app.schedules.clock import check_timing
from gaprisk.app.simulations.feature import SimulationRequest
from gaprisk.app.valuations.job import FRESH_DAYS, ValuationRequest
from gaprisk.engine.calibration.history.fitting import RATE_FAMILIES, tried_families
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Level, Number, Spec, Whole, field
from gaprisk.engine.models.measures import Premia, RealWorld

_MODEL = "How the risky asset moves. Leave it out when the refit supplies it."


class Refit(CalibrationRequest):
    """A calibration that each run makes first. Its model replaces the job's `model`, or `market.rate`."""

    data: DatasetReference = field(
        "A stored dataset, with no version: each run takes the newest.", {"dataset_id": EXAMPLE_ID}
    )
    window_days: Whole | None = field(
        "Fit only this many calendar days, up to the last observation.", 3650, default=None, ge=2, le=100_000
    )
    real_world: RealWorld | None = field("Replaces the fitted model's own.", None, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data.version is not None:
            raise InputError("/data/version", "Each run takes the newest version. Leave this out.")
        if self.window_days and self.data.start:
            raise InputError("/window_days", "Give either this or data.start.")
        if self.real_world and (self.fits_rate or "gou" in self.tried):
            raise InputError("/real_world", f"A {self.family} model has its own drift. Leave this out.")
        if isinstance(self.real_world, Premia) and "garch" in self.tried:
            raise InputError("/real_world", "A garch model takes no premia. Give drift or expected_return.")
        return self

    @property
    def tried(self) -> set[str]:
        return set(tried_families(self.family, self.families))

    @property
    def fits_rate(self) -> bool:
        return not self.tried.isdisjoint(RATE_FAMILIES)


class ScheduledValuation(ValuationRequest):
    """A valuation with no `as_of`: each run's is its own day."""

    model: ModelInput | None = field(_MODEL, MODEL_EXAMPLE, default=None)  # type: ignore[assignment]


class ScheduledSimulation(SimulationRequest):
    """A simulation."""

    model: ModelInput | None = field(_MODEL, MODEL_EXAMPLE, default=None)  # type: ignore[assignment]


class Limit(Spec):
    """Bounds on a headline figure. A run that passes one still succeeds, and is flagged."""

    figure: Text = field("Such as gap_fee, expected_shortfall or sensitivities.rate.", "expected_shortfall")
    level: Level | None = field(
        "For VaR and expected shortfall: one of the job's levels.", 0.99, default=None
    )
    stress: Text | None = field("For a stressed figure: the scenario's name.", None, default=None)
    min: Number | None = field("The lowest value allowed, in the figure's unit.", None, default=None)
    max: Number | None = field("The highest value allowed, in the figure's unit.", 250_000, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("/max", "Give max, min or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError("/min", f"It is above max, which is {self.max:g}.")
        return self


class DataWait(Spec):
    """A run that is due waits for the day's prices and book."""

    minutes: Number = field("The deadline, counted from the due time.", 240, ge=0, le=7 * 24 * 60)
    lag_weekdays: Whole = field(
        "0 waits for data of the run's own day, and 1 for those of the weekday before.",
        1,
        default=0,
        ge=0,
        le=260,
    )
    at_deadline: Literal["run", "fail"] = field(
        "Whether to run on older data, marked as doubtful, or to fail.", "run", default="run"
    )

    def expected_day(self, as_of: date) -> date:
        earlier = (as_of - timedelta(days) for days in count(1))
        weekdays = (day for day in earlier if day.weekday() < 5)
        return [as_of, *islice(weekdays, self.lag_weekdays)][-1]


class Retry(Spec):
    """A run that fails starts again, on the data that are there by then."""

    times: Whole = field("The most attempts after the first.", 2, ge=1, le=100)
    after_minutes: Number = field("The pause before each.", 10, default=10, ge=0, le=24 * 60)


class ScheduleRequest(Spec):
    """When to run, and what: a `valuation` or a `simulation`. Its seed is drawn once and then kept."""

    name: Text | None = field("Your own name for it, and its jobs' label.", "Nightly", default=None)
    cron: Text = field("Minute, hour, day of month, month and day of week.", "30 2 * * MON-FRI")
    timezone: Text = field("The IANA zone in which cron is read.", "Europe/Zurich", default="UTC")
    paused: Flag = field("A paused schedule runs only when told to.", False, default=False)
    refit: Refit | None = field("A calibration to make first.", None, default=None)
    valuation: ScheduledValuation | None = field(
        "As for /v1/valuations. With no book_version, each run takes the newest.",
        {"book_id": EXAMPLE_ID, "model": MODEL_EXAMPLE, "market": {"rate": 0.01}},
        default=None,
    )
    simulation: ScheduledSimulation | None = field("As for /v1/simulations.", None, default=None)
    limits: tuple[Limit, ...] = field(
        "Checked at the end of each run.", [{"figure": "gap_fee", "max": 50_000}], default=(), max_length=100
    )
    stale_after_days: Whole = field(
        "A run warns if its dataset, book or stored fit is more than this many calendar days old.",
        FRESH_DAYS,
        default=FRESH_DAYS,
        ge=0,
        le=100_000,
    )
    wait_for_data: DataWait | None = field("Null: run with what is there.", None, default=None)
    retry: Retry | None = field("Null: a failure is final.", None, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_timing(self.cron, self.timezone)
        if (self.valuation is None) == (self.simulation is None):
            raise InputError("/valuation", "Give either a valuation or a simulation.")
        if self.valuation and self.valuation.as_of:
            raise InputError("/valuation/as_of", "Each run is valued as of its own day. Leave this out.")
        fits_model = self.refit is not None and not self.refit.fits_rate
        if fits_model and self.job.model is not None:
            raise InputError(f"/{self.kind}/model", "The refit supplies the model. Leave this out.")
        if not fits_model and self.job.model is None:
            raise InputError(f"/{self.kind}/model", "Give a model, or a refit that supplies one.")
        if self.wait_for_data and not (self.refit or self.follows_book):
            raise InputError("/wait_for_data", "It needs a refit, or a stored book with no book_version.")
        if self.wait_for_data and self.refit and self.refit.data.end:
            raise InputError(
                "/refit/data/end", "No newer data could come for the run to wait for. Leave it out."
            )
        return self

    @property
    def follows_book(self) -> bool:
        return bool(self.valuation and self.valuation.book_id and not self.valuation.book_version)

    @property
    def kind(self) -> str:
        """The kind of job that it runs."""
        return "valuation" if self.valuation else "simulation"

    @property
    def job(self) -> ScheduledValuation | ScheduledSimulation:
        return getattr(self, self.kind)
