"""What the service stores, as Python objects."""

from typing import Any

from gaprisk.engine.core.hooks import Viewable
from gaprisk.views.tree import is_estimate


class Record(Viewable, dict[str, Any]):
    """An answer of the API: a dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"This record has no {name!r}. It has {', '.join(self)}.") from None

    def __dir__(self) -> list[str]:
        return [*self, "summary", "to_frame", "plot"]

    def __float__(self) -> float:
        if not is_estimate(self):
            raise TypeError("This record is not a single figure.")
        return self["value"]


class Records(Viewable, list[Record]):
    """A list of records, with the same views."""

    def model_dump(self) -> dict[str, Any]:
        return {"items": self}


def record(answer: Any) -> Any:
    if isinstance(answer, dict):
        return Record({name: record(part) for name, part in answer.items()})
    return list(map(record, answer)) if isinstance(answer, list) else answer
