"""The headline figures of a valuation or a simulation, under short names."""

from collections.abc import Iterator
from typing import Any

from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field


class Figure(Result):
    """One headline figure."""

    figure: str = field("Its name, such as gap_fee or sensitivities.rate.", "expected_shortfall")
    level: float | None = field("The confidence level, for VaR and expected shortfall.", 0.99, default=None)
    stress: str | None = field("The scenario's name, for a stressed figure.", None, default=None)
    value: float = field("In the unit that it has in the job's result.", 187_000)
    standard_error: float | None = field("In the same unit. Null for an exact figure.", 2100, default=None)


def headline_figures(result: dict[str, Any]) -> list[Figure]:
    """Those of `price` and `risk` have no prefix. `result` may lack its bulky parts."""
    figures = [figure for part in ("price", "risk") for figure in figures_in(result.get(part))]
    for part in "sensitivities", "outcome", "totals":
        figures += figures_in(result.get(part), f"{part}.")
    for stress in result.get("stresses", ()):
        figures += figures_in(stress, stress=stress["name"])
    return figures


def figures_in(part: dict[str, Any] | None, prefix: str = "", **labels: Any) -> Iterator[Figure]:
    for name, item in (part or {}).items():
        if name == "tail":
            for tail in item or ():
                figures = {name: each for name, each in tail.items() if name != "level"}
                yield from figures_in(figures, prefix, **labels, level=tail["level"])
        elif isinstance(item, dict) and "standard_error" in item:
            yield Figure(figure=prefix + name, **labels, **item)
        elif isinstance(item, dict):
            yield from figures_in(item, f"{prefix}{name}.", **labels)
        elif type(item) in (int, float):
            yield Figure(figure=prefix + name, **labels, value=item)
