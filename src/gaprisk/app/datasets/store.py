"""Stored datasets, for the features that use them.

A job's `freeze` calls `pin`, and its `work` calls `load_history` or `load_chain`.
"""

from collections.abc import Collection
from datetime import date
from typing import Self, TypeVar, get_args

import numpy as np
from pydantic import ValidationError, model_validator

from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.app.core.pointers import field_error
from gaprisk.app.datasets.contents import unpack
from gaprisk.app.datasets.schemas import Summary
from gaprisk.app.datasets.tables import DATASETS, Dataset
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.versions.tables import Version
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Day, Spec, Whole, field
from gaprisk.engine.market.history import History
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files.options import Kind, SeriesKind
from gaprisk.files.series.checks import reading_warnings, series_warnings
from gaprisk.files.series.series import Series

SERIES: tuple[Kind, ...] = get_args(SeriesKind)
ASSET_SERIES: tuple[Kind, ...] = ("prices", "returns", "log_returns")
RATE_SERIES: tuple[Kind, ...] = ("rates",)
CHAINS: tuple[Kind, ...] = ("option_chain",)


class DatasetReference(Spec):
    """A stored dataset, or a window of it."""

    dataset_id: Text = field("The dataset's id.", EXAMPLE_ID)
    version: Whole | None = field("By default, the newest.", 1, default=None, ge=1, lt=2**31)
    start: Day | None = field("The window's first day, included.", "2005-01-01", default=None)
    end: Day | None = field("The window's last day, included.", "2014-12-31", default=None)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise InputError("/end", f"The window ends on {self.end}, before its start, {self.start}.")
        return self


Reference = TypeVar("Reference", bound=DatasetReference)


def pin(inputs: Inputs, reference: Reference, kinds: Collection[Kind], pointer: str = "/data") -> Reference:
    """The reference with its version filled in. It is refused unless the dataset is of one of `kinds`."""
    _, version = _find(inputs, reference, kinds, pointer)
    return reference.replace(version=version.number)


def describe(inputs: Inputs, reference: DatasetReference, pointer: str = "/data") -> tuple[Kind, Summary]:
    """The dataset's kind, and what the whole version holds, without loading it."""
    dataset, version = _find(inputs, reference, SERIES + CHAINS, pointer)
    return dataset.kind, Summary.model_validate(version.summary)


def load_history(
    inputs: Inputs, reference: DatasetReference, kinds: Collection[Kind] = SERIES, pointer: str = "/data"
) -> tuple[History, list[Caveat]]:
    """The observations in the window, which is never empty, and the warnings that bear on them."""
    dataset, version = _find(inputs, reference, [kind for kind in kinds if kind in SERIES], pointer)
    whole, reading, warnings = unpack(dataset.kind, version)
    series = whole.between(reference.start, reference.end)
    if not len(series):
        raise InputError(f"{pointer}/start", "The dataset has no observation inside this window.")
    try:
        return series.history(), reading_warnings(warnings) + series_warnings(series, reading.mending)
    except ValidationError as error:
        raise InputError(pointer, field_error(error.errors()[0], ()).detail) from error


def load_chain(inputs: Inputs, reference: DatasetReference, pointer: str = "/data") -> OptionChain:
    """Every quote, expired ones included. `describe` gives the chain's warnings."""
    return unpack("option_chain", _find(inputs, reference, CHAINS, pointer)[1]).data


def _find(
    inputs: Inputs, reference: DatasetReference, kinds: Collection[Kind], pointer: str
) -> tuple[Dataset, Version]:
    pointers = f"{pointer}/dataset_id", f"{pointer}/version"
    dataset, version = DATASETS.named(inputs, reference.dataset_id, reference.version, pointers)
    if dataset.kind not in kinds:
        wanted = " or ".join(kinds)
        raise InputError(
            pointers[0], f"This dataset's kind is {dataset.kind}. Give one whose kind is {wanted}."
        )
    check_window(Summary.model_validate(version.summary), reference.start, reference.end, pointer)
    return dataset, version


def check_window(summary: Summary, start: date | None, end: date | None, pointer: str) -> None:
    """Refuse a window that the version has no dates for."""
    if start is None and end is None:
        return
    first, last = (each and each.date for each in (summary.first, summary.last))
    if not isinstance(first, date) or not isinstance(last, date):
        cause = "An option chain is of one day" if summary.chain else "This dataset has no dates"
        raise InputError(f"{pointer}/{'start' if start else 'end'}", f"{cause}. Leave start and end out.")
    if (start and start > last) or (end and end < first):
        raise InputError(
            f"{pointer}/{'start' if start and start > last else 'end'}",
            f"The window lies outside the dataset, which runs from {first} to {last}.",
        )


def inline_warnings(history: History) -> list[Caveat]:
    """Observations in a request may hold the same false moves as a file's."""
    dates = None if history.dates is None else np.array(history.dates, "datetime64[D]")
    warnings = series_warnings(Series(history.kind, dates, history.values, history.per_year))
    return [each for each in warnings if each.code in ("price_spike", "zero_rates", "frequency_change")]
