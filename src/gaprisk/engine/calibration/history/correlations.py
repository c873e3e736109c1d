"""The correlations of several funds' returns, from their histories."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import Floats, field
from gaprisk.engine.dates.weekdays import day_numbers
from gaprisk.engine.market.history import History

_FEWEST, _FEW = 10, 60


class Correlations(Result):
    """Of log returns over the periods that all the histories share."""

    matrix: list[list[float]] = field("A row for each fund, in their order.", [[1, 0.4], [0.4, 1]])
    observations: int = field("The number of shared periods.", 119)
    warnings: list[Caveat] = field("Reasons to doubt the estimate.", [])


def estimate_correlations(data: Sequence[History]) -> Correlations:
    """Returns are compounded from one shared date to the next, so calendars and frequencies may differ.

    Histories without dates must have one length and frequency, and are taken to cover the same periods.
    """
    if not data:
        raise InputError("/data", "Give at least one history.")
    for index, history in enumerate(data):
        if history.kind == "rates":
            raise InputError(f"/data/{index}", "These are rates. Give a fund's prices or returns.")
    returns = _shared_returns(data)
    size = returns.shape[1]
    if size < _FEWEST:
        raise InputError(
            "/data",
            f"The histories share {size} periods, and correlations need {_FEWEST}. Check that they overlap, "
            "and that they are dated on the same days.",
        )
    for index in np.flatnonzero(returns.std(axis=1) < 1e-12).tolist():
        raise InputError(
            f"/data/{index}", "Its return is constant on the shared dates: it has no correlation."
        )
    matrix = np.atleast_2d(np.corrcoef(returns))
    np.fill_diagonal(matrix, 1)
    warnings = []
    if size < max(_FEW, 2 * len(data)):
        message = (
            f"The correlations of {len(data)} funds rest on {size} shared periods, so each may be off by "
            f"{2 / size**0.5:.2f}, and chosen weights will exploit that. Use longer histories."
        )
        warnings.append(Caveat(code="few_observations", message=message))
    return Correlations(matrix=((matrix + matrix.T) / 2).tolist(), observations=size, warnings=warnings)


def _shared_returns(data: Sequence[History]) -> Floats:
    """(funds, periods)."""
    first = data[0]
    if not all(history.dates for history in data):
        for index, history in enumerate(data):
            if (history.observations, history.per_year) != (first.observations, first.per_year):
                raise InputError(
                    f"/data/{index}",
                    "Without dates, all histories must have the same frequency and number of returns.",
                )
        return np.array([history.moves() for history in data])
    if all(history.dates == first.dates and history.observations == first.observations for history in data):
        return np.array([history.moves() for history in data])
    days = [day_numbers(history.dates) for history in data]
    shared = reduce(np.intersect1d, days)
    levels = (np.cumsum([0, *history.moves()])[-own.size :] for history, own in zip(data, days, strict=True))
    return np.diff([each[np.searchsorted(own, shared)] for each, own in zip(levels, days, strict=True)])
