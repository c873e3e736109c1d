"""From what a user gives to a request's JSON, and from an answer's JSON to the engine's own result."""

from importlib import import_module
from typing import Any, get_type_hints
from urllib.parse import quote

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from gaprisk.client.records import Record, record
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.notebook.inputs import converted
from gaprisk.notebook.sources import inherited, with_warnings

# The public function that gives the same result as each route. Any other route gives a `Record`.
_FUNCTIONS = {
    "simulations": "simulate",
    "comparisons": "compare",
    "sweeps": "simulate_sweep",
    "multipliers": "simulate_multiplier",
    "valuations": "value_book",
    "backtests": "backtest",
    "calibrations": "calibrate",
    "analytics/gap-risk": "gap_risk",
    "analytics/multiplier": "find_multiplier",
    "analytics/sweep": "sweep",
    "analytics/asset-risk": "asset_risk",
    "analytics/portfolio-risk": "portfolio_risk",
    "analytics/option-prices": "price_options",
}


def id_of(thing: Any) -> str:
    """For a path: the id of a record or a job, or the id itself."""
    id = getattr(thing, "id", thing)
    if not isinstance(id, str) or not id.strip("."):
        raise InputError("/id", "Give a stored record, or its id.")
    return quote(id, safe="")


def body_of(request: Any, fields: dict[str, Any]) -> tuple[dict[str, Any], list[Caveat]]:
    """The request with `fields` added, and the warnings of the local fits and files that it rests on."""
    if isinstance(request, BaseModel):
        request = {name: getattr(request, name) for name in type(request).model_fields}
    given = converted(_with_references({**(request or {}), **fields}))
    return to_jsonable_python(given, fallback=_plain), inherited(given)


def _plain(value: Any) -> Any:
    if not hasattr(value, "to_numpy") and not hasattr(value, "tolist"):
        raise InputError("", f"A request cannot hold a {type(value).__name__}.")
    return (value.to_numpy() if hasattr(value, "to_numpy") else value).tolist()


def _with_references(fields: dict[str, Any], *, pinned: bool = True) -> dict[str, Any]:
    """Stored records and jobs become their ids. Inside a schedule they name no version."""
    named: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, Record) and {"id", "version"} <= value.keys():
            version = value["version"] if pinned else None
            reference = {"dataset_id": value["id"], "version": version}
            if name == "contracts":
                named |= {"book_id": value["id"], "book_version": version}
            else:
                named[name] = {"type": "dataset", **reference} if name == "rate" else reference
        elif isinstance(value, dict):
            named[name] = _with_references(
                value, pinned=pinned and name not in ("refit", "valuation", "simulation")
            )
        elif isinstance(value, list) and name == "models":
            named[name] = list(map(_job_reference, value))
        elif name in ("before", "after"):
            named[name] = getattr(value, "id", value)
        else:
            named[name] = _job_reference(value)
    return named


def _job_reference(value: Any) -> Any:
    is_fit = getattr(value, "route", None) == "calibrations" and not hasattr(value, "iloc")
    return {"type": "calibration", "id": value.id} if is_fit else value


def result_of(route: str, answer: dict[str, Any], warnings: list[Caveat]) -> Any:
    name = "fit_option_chain" if "smiles" in answer else _FUNCTIONS.get(route)
    if name is None:
        own = answer.get("warnings", [])
        return record(answer | {"warnings": [*own, *map(dict, warnings)]} if warnings else answer)
    return with_warnings(
        get_type_hints(getattr(import_module("gaprisk"), name))["return"].model_validate(answer), warnings
    )
