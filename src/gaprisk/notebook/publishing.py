"""The engine's requests and functions, as `gaprisk` offers them. A new one needs no code here."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from pydantic import BaseModel, TypeAdapter, create_model, model_validator

from gaprisk.engine.core.spec import Spec
from gaprisk.engine.models.assets import Model
from gaprisk.engine.models.process import AssetModel
from gaprisk.notebook.inputs import converted
from gaprisk.notebook.sources import inherited, with_warnings
from gaprisk.views.progress import reporting


def published(thing: Any) -> Any:
    if inspect.isfunction(thing) and thing.__module__.startswith("gaprisk.engine."):
        return _function(thing)
    if inspect.isclass(thing) and issubclass(thing, Spec) and "market" in thing.model_fields:
        return _request(thing)
    return thing


def _request(request: type[Spec]) -> type[BaseModel]:
    """The same request, which also takes fits, files and pandas objects."""

    def convert(cls: type, given: Any) -> Any:
        return converted(given) if isinstance(given, dict) else given

    return create_model(
        request.__name__,
        __base__=request,
        __doc__=request.__doc__,
        __module__="gaprisk",
        __validators__={"_convert": model_validator(mode="before")(convert)},  # type: ignore[dict-item]
    )


def _function(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, which also takes those, passes their warnings on, and shows its progress."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*positional: Any, **named: Any) -> Any:
        arguments = converted(signature.bind(*positional, **named).arguments)
        for name, value in arguments.items():
            if isinstance(value, dict):
                arguments[name] = _built(value, signature.parameters[name].annotation)
        if "progress" not in signature.parameters:
            return with_warnings(function(**arguments), inherited(arguments))
        with reporting(function.__name__, arguments.get("progress")) as report:
            return with_warnings(function(**arguments | {"progress": report}), inherited(arguments))

    call.__module__ = "gaprisk"  # Where pickle finds it, for a pool of processes.
    return call


def _built(fields: dict[str, Any], annotation: Any) -> Any:
    """An argument that was given as a dict, as the class that the function takes."""
    for each in getattr(annotation, "__args__", [annotation]):
        if each is AssetModel:
            return TypeAdapter(Model).validate_python(fields)
        if inspect.isclass(each) and issubclass(each, Spec):
            return each(**fields)
    return fields
