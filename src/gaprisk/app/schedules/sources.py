"""The dataset, the book and the stored fits that a run uses, as they stood on its day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from gaprisk.app.books import store as books
from gaprisk.app.books.changes import compare_books
from gaprisk.app.books.tables import BOOKS
from gaprisk.app.datasets import store as datasets
from gaprisk.app.datasets.contents import unpack
from gaprisk.app.datasets.schemas import Summary
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.datasets.tables import DATASETS
from gaprisk.app.jobs.inputs import CalibratedModel, CalibratedRate, Inputs
from gaprisk.app.schedules.clock import local_day
from gaprisk.app.schedules.definition import Refit, ScheduledValuation, ScheduleRequest
from gaprisk.app.versions.store import Versions
from gaprisk.app.versions.tables import Version
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat

_LAYOUT_CODES = (
    *("column_name", "other_columns", "other_sheets", "other_tables", "guessed_encoding", "unsorted_dates"),
    *("time_zone", "missing_values", "no_dates", "undated_data", "market_closed", "assumed_expiry"),
    *("unknown_columns", "skipped_rows", "converted_prices", "scaled_strikes", "assumed_cumulative"),
    *("assumed_type", "expired_options"),
)
"""These tell how a sound file was read, and would come every night. Any other marks a run as doubtful."""


def is_doubtful(warning: Caveat) -> bool:
    """For a warning about data."""
    return warning.code not in _LAYOUT_CODES


@dataclass(frozen=True)
class Source:
    """The version to use, the day of the newest data that it gives the run, and the warnings about them."""

    version: int
    day: date
    warnings: list[Caveat]


@dataclass(frozen=True)
class DatasetSource(Source):
    reference: DatasetReference


@dataclass(frozen=True)
class Sources:
    """`as_of` is the run's day, and `today` the present one, both in the schedule's time zone."""

    inputs: Inputs
    schedule: ScheduleRequest
    as_of: date
    today: date

    def dataset(self, refit: Refit) -> DatasetSource:
        """The newest version that has no later day's quotes, or a series cut at the run's day."""
        reference = datasets.pin(self.inputs, refit.data, datasets.SERIES + datasets.CHAINS)
        summary = datasets.describe(self.inputs, reference)[1]
        if summary.last and summary.last.date:
            newest, reference = summary.last.date, self._cut(reference, summary)
            day = self._last_day(reference)
            if refit.window_days:
                reference = reference.replace(start=day - timedelta(days=refit.window_days - 1))
        elif refit.window_days:
            raise InputError("/window_days", "A window needs a series with dates. Leave this out.")
        else:
            version, newest = self._choose(DATASETS, reference.dataset_id, self._dataset_day, "/data")
            reference, day = reference.replace(version=version.number), self._dataset_day(version)
        # The fit repeats the dataset's own warnings, under this prefix.
        warnings = prefixed("Refit", self._dataset_warnings(reference))
        warnings += self._future("dataset", newest)
        if summary.last and not summary.last.date:
            message = "The dataset has no dates, so its age is taken from its last upload."
            warnings.append(Caveat(code="undated_data", message=message))
        warnings += self._stale("stale_data", "The dataset's last observation is", day)
        assert reference.version
        return DatasetSource(reference.version, day, warnings, reference)

    def book(self, valuation: ScheduledValuation, last_used: int | None = None) -> Source:
        """`last_used` is the version that the run before this one valued."""
        assert valuation.book_id
        edition = books.find_edition(self.inputs, valuation.book_id, valuation.book_version)
        warnings = []
        if valuation.book_version is None:
            edition, newest = self._choose(BOOKS, valuation.book_id, self._book_day, "/book_id")
            warnings = self._future("book", newest)
        day = self._book_day(edition)
        self._refuse_later(day, "/book_version", "This version's values are")
        warnings += books.warnings_of(edition)
        if last_used:
            codes = {warning.code for warning in warnings}
            warnings += [each for each in self._changes_since(last_used, edition) if each.code not in codes]
        return Source(edition.number, day, warnings + self._stale("stale_book", "The book's values are", day))

    def stored_fit_warnings(self) -> Iterator[Caveat]:
        """About the data behind the calibrations that the job names."""
        job, refit = self.schedule.job, self.schedule.refit
        rate = None if refit and refit.fits_rate else job.market.rate
        for pointer, fit in ("/model/id", job.model), ("/market/rate/id", rate):
            if isinstance(fit, CalibratedModel | CalibratedRate):
                calibration = self.inputs.job("calibration", fit.id, pointer)
                day, warnings = self._fitted_data(calibration.request["data"], calibration.created_at)
                subject = f"The last observation of calibration {fit.id} is"
                self._refuse_later(day, pointer, subject)
                yield from prefixed(f"Calibration {fit.id}", warnings)
                yield from self._stale("stale_data", subject, day)

    def _fitted_data(self, data: dict[str, Any], fitted_at: datetime) -> tuple[date, list[Caveat]]:
        if "dataset_id" in data:
            reference = DatasetReference.model_validate(data)
            return self._last_day(reference), self._dataset_warnings(reference)
        # Data without dates are no newer than their fit.
        return date.fromisoformat(data["dates"][-1]) if data.get("dates") else self._local(fitted_at), []

    def _cut(self, reference: DatasetReference, summary: Summary) -> DatasetReference:
        assert summary.first and summary.first.date and summary.last and summary.last.date  # noqa: PT018
        first = max(summary.first.date, reference.start or date.min)
        self._refuse_later(first, "/data", "The dataset's first observation is")
        is_later = min(summary.last.date, reference.end or date.max) > self.as_of
        return reference.replace(end=self.as_of) if is_later else reference

    def _last_day(self, reference: DatasetReference) -> date:
        dataset, version = DATASETS.find(self.inputs.session, reference.dataset_id, reference.version)
        day = self._dataset_day(version)
        if reference.end and day > reference.end:
            return unpack(dataset.kind, version).data.between(None, reference.end).date_at(-1)
        return day

    def _dataset_warnings(self, reference: DatasetReference) -> list[Caveat]:
        kind, summary = datasets.describe(self.inputs, reference)
        return (
            summary.warnings if kind in datasets.CHAINS else datasets.load_history(self.inputs, reference)[1]
        )

    def _dataset_day(self, version: Version) -> date:
        summary = Summary.model_validate(version.summary)
        day = summary.chain.as_of if summary.chain else summary.last and summary.last.date
        return day or self._local(version.created_at)

    def _book_day(self, edition: Version) -> date:
        day = date.fromisoformat(edition.summary["as_of"])
        # A book sent without a date gets the day in UTC, which in an American evening is tomorrow.
        return min(day, self._local(edition.created_at)) if day == edition.created_at.date() else day

    def _choose(
        self, records: Versions[Any, Any], id: str, day_of: Callable[[Version], date], pointer: str
    ) -> tuple[Version, date]:
        """The version to use, and the day of the newest one."""
        newest = records.find(self.inputs.session, id)[1]
        is_past = self.as_of < self.today
        if day_of(newest) <= self.as_of and not is_past:
            return newest, day_of(newest)
        versions = records.before(self.inputs.session, id, newest.number + 1, newest.number)
        self._refuse_later(min(map(day_of, versions)), pointer, f"The {records.noun}'s earliest version is")
        usable = [version for version in versions if day_of(version) <= self.as_of]
        # Once a day is past, corrections of other days may have come after its own version.
        return max(usable, key=day_of) if is_past else usable[0], day_of(newest)

    def _changes_since(self, number: int, edition: Version) -> list[Caveat]:
        """An upload is compared with the one before, so a cut file sent twice would pass without this."""
        session, id = self.inputs.session, edition.record_id
        earlier = BOOKS.before(session, id, edition.number, 1)
        if not earlier or earlier[0].number <= number or not (last := session.get(BOOKS.table, (id, number))):
            return []
        old, new = (
            (books.unpack(v.content), date.fromisoformat(v.summary["as_of"])) for v in (last, edition)
        )
        return prefixed(f"Against version {number}, which the last run used", compare_books(*old, *new))

    def _refuse_later(self, day: date, pointer: str, subject: str) -> None:
        if day > self.as_of:
            raise InputError(pointer, f"{subject} of {day}, and a run for {self.as_of} uses no later data.")

    def _future(self, noun: str, day: date) -> list[Caveat]:
        message = f"The {noun} holds data of {day}, which is in the future. This run leaves them out."
        return [Caveat(code="future_data", message=message)] if day > max(self.today, self.as_of) else []

    def _stale(self, code: str, subject: str, day: date) -> list[Caveat]:
        age = (self.as_of - day).days
        warning = Caveat(code=code, message=f"{subject} of {day}, {age:,} days before this run.")
        return [warning] if age > self.schedule.stale_after_days else []

    def _local(self, moment: datetime) -> date:
        return local_day(self.schedule.timezone, moment)


def prefixed(origin: str, warnings: list[Caveat]) -> list[Caveat]:
    return [each.model_copy(update={"message": f"{origin}: {each.message}"}) for each in warnings]
