"""Sums over paths that can be merged, stored and sent, with no change to a bit."""

import io
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

Sums = TypeVar("Sums")
"""An accumulator, an array or a count; or a list or a dictionary of these, in which None adds nothing."""


class Accumulator:
    """A dataclass whose fields are `Sums`. It merges field by field, and its methods read figures off it."""

    kinds: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        Accumulator.kinds[cls.__name__] = cls

    def add(self, other: Self) -> Self:
        _added(vars(self), vars(other))
        return self


@dataclass
class Columns(Accumulator):
    """Arrays that are not summed, but joined along their last axis in the order of their chunks."""

    pieces: list[np.ndarray]

    def add(self, other: Self) -> Self:
        self.pieces += other.pieces
        return self

    def joined(self) -> np.ndarray:
        return np.concatenate(self.pieces, axis=-1)


def merge(parts: Iterable[Sums]) -> Sums:
    """Add parts up in the order given, into the first."""
    return reduce(_added, parts, None)  # type: ignore[return-value]


def _added(total: Any, part: Any) -> Any:
    if total is None or part is None:
        return part if total is None else total
    if isinstance(total, Accumulator):
        return total.add(part)
    if isinstance(total, list):
        return [_added(*pair) for pair in zip(total, part, strict=True)]
    if isinstance(total, dict):
        total.update({name: _added(total.get(name), sums) for name, sums in part.items()})
    else:
        total += part
    return total


def arrays_in(sums: Any) -> Iterator[np.ndarray]:
    sums = vars(sums) if isinstance(sums, Accumulator) else sums
    if isinstance(sums, dict | list):
        for each in sums.values() if isinstance(sums, dict) else sums:
            yield from arrays_in(each)
    elif isinstance(sums, np.ndarray):
        yield sums


def pack(sums: Any) -> bytes:
    """Arrays, and JSON that says how they fit together. Unlike a pickle, this cannot run code."""
    arrays: list[np.ndarray] = []

    def encoded(node: Any) -> dict[str, Any]:
        if isinstance(node, Accumulator):
            return {"$kind": type(node).__name__, **vars(node)}
        arrays.append(node)
        return {"$array": f"arr_{len(arrays) - 1}"}

    layout, packed = json.dumps(sums, default=encoded).encode(), io.BytesIO()
    np.savez_compressed(packed, *arrays, layout=np.frombuffer(layout, np.uint8), allow_pickle=False)
    return packed.getvalue()


def unpack(packed: bytes) -> Any:
    """Raises ValueError for what another release packed."""
    with np.load(io.BytesIO(packed)) as arrays:

        def decoded(node: dict[str, Any]) -> Any:
            if "$kind" in node:
                return Accumulator.kinds[node.pop("$kind")](**node)
            return arrays[node["$array"]] if "$array" in node else node

        try:
            return json.loads(arrays["layout"].tobytes(), object_hook=decoded)
        except (KeyError, TypeError) as error:
            raise ValueError("These sums were stored by another release.") from error
