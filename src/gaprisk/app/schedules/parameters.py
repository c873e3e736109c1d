"""The names of the figures that a refit gives, known before any fit has been made."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from gaprisk.engine.calibration.history.result import Calibration

_PARTS = {
    "gbm": (),
    "merton": ("poisson", "normal"),
    "kou": ("poisson", "double_exponential"),
    "best": ("poisson", "normal", "double_exponential", "gumbel"),
    "heston": ("heston",),
    "bates": ("heston", "poisson", "normal"),
}
"""The `type` of each part of a jump diffusion, for the families that are not named after their jump law."""


def fitted_figures(family: str, *, on_chain: bool = False) -> list[str]:
    """Such as model.jumps.mean. For `best`, those of any family that can win."""
    models = {_type(model): model for model in _leaves(Calibration.model_fields["model"].annotation)}
    law = family.removeprefix("hawkes_")
    parts = _PARTS.get(family, ("poisson" if law == family else "hawkes", law))
    # Option prices say nothing of the real world.
    types = {*parts} if on_chain else {*parts, "drift"}
    return list(dict.fromkeys(_numbers(models.get(family, models["jump_diffusion"]), types, "model.")))


def _numbers(model: type[BaseModel], types: set[str], prefix: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        for leaf in _leaves(field.annotation):
            if leaf in (int, float):
                yield prefix + name
            elif issubclass(leaf, BaseModel) and _type(leaf) in types:
                yield from _numbers(leaf, types, f"{prefix}{name}.")


def _leaves(annotation: Any) -> Iterator[Any]:
    """The classes in a union, however it is annotated."""
    if isinstance(annotation, type):
        yield annotation
    for member in get_args(annotation):
        yield from _leaves(member)


def _type(model: type[BaseModel]) -> str | None:
    return model.model_fields["type"].default if "type" in model.model_fields else None
