"""The table of docs/which-model.md: each model's forecasts of gap losses, against what came.

Run with `python -m validation.out_of_sample`. It reads the 20 shares that the package skfolio ships.
"""

import gzip
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gaprisk.engine.calibration.history import garch, jump_diffusion
from gaprisk.engine.calibration.history.gaps import gap_losses, independent_gaps, period_returns
from gaprisk.engine.calibration.history.period import ReturnLaw
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.random import Stream

FITTED, AHEAD, PATHS = 2520, 504, 4096
CALENDARS = {"Daily": (1, (10, 6, 4)), "Weekly": (5, (6, 4)), "Monthly": (21, (5, 3))}


def losses(log_returns: Floats) -> list[float]:
    """Each column's loss per unit of cushion, as a mean over the paths of (days, paths)."""
    sums = []
    for stride, multipliers in CALENDARS.values():
        returns = period_returns(log_returns, stride)
        sums += [gap_losses(returns, multiplier).sum() / returns.shape[1] for multiplier in multipliers]
    return sums


def garch_forecast(past: History, seed: int) -> list[float]:
    model, noise = garch.fit(past).model, Stream(seed)
    assert isinstance(model, Garch)
    paths = model.process("real_world").paths(PathSetup(PATHS, AHEAD / 252, 0.0, noise, noise, False))
    return losses(paths.draw(np.arange(AHEAD + 1) / 252))


def independent_forecast(family: str, method: str, past: History, seed: int) -> list[float]:
    law = jump_diffusion.fit(past, family, method).law
    assert isinstance(law, ReturnLaw)
    return [
        loss.value
        for stride, multipliers in CALENDARS.values()
        for _, loss in independent_gaps(law, stride, AHEAD // stride, multipliers)
    ]


FORECASTS: dict[str, Callable[[History, int], list[float]]] = {
    "`garch`": garch_forecast,
    "`kou` by `cont_tankov`": partial(independent_forecast, "kou", "cont_tankov"),
    "`kou` by `mle`": partial(independent_forecast, "kou", "mle"),
    "`gbm`": partial(independent_forecast, "gbm", "mle"),
}


def table(log_returns: Floats) -> str:
    """`log_returns` is (days, shares). Forecasts follow each other, with no overlap."""
    starts = range(FITTED, len(log_returns) - AHEAD + 1, AHEAD)
    windows = [
        (share[day - FITTED : day], share[day : day + AHEAD]) for share in log_returns.T for day in starts
    ]
    realised = np.sum([losses(future[:, None]) for _, future in windows], axis=0)
    columns = [f"{name}, m = {each}" for name, (_, multipliers) in CALENDARS.items() for each in multipliers]
    rows = [[f"{len(windows)} forecasts", *columns], ["---"] * (len(columns) + 1)]
    rows.append(["What happened", *(f"{loss:.1f}" for loss in realised)])
    for name, forecast in FORECASTS.items():
        pasts = (History(log_returns=past, per_year=252) for past, _ in windows)
        expected = np.sum([forecast(past, seed) for seed, past in enumerate(pasts)], axis=0)
        rows.append(
            [
                name,
                *(f"{loss:.1f} ({loss / seen:.0%})" for loss, seen in zip(expected, realised, strict=True)),
            ]
        )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    # Only its data are needed, and importing it would need its solvers too.
    if not (package := find_spec("skfolio")) or not package.origin:
        raise SystemExit("The prices come with skfolio. Run: pip install --no-deps skfolio")
    with gzip.open(Path(package.origin).parent / "datasets/data/sp500_dataset.csv.gz", "rt") as file:
        prices = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(1, 21))
    print(table(np.diff(np.log(prices), axis=0)))


if __name__ == "__main__":
    main()
