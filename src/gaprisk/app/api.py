"""The HTTP application, put together from the features."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from gaprisk.app.access.guard import Guard
from gaprisk.app.audit.recording import record_changes
from gaprisk.app.core.limits import Limits
from gaprisk.app.core.problems import ProblemDocument, documented, handle_errors
from gaprisk.app.core.repeated_keys import refuse_repeated_keys
from gaprisk.app.core.slips import refuse_slips
from gaprisk.app.features import Feature, discover
from gaprisk.app.job_api.routes import job_router
from gaprisk.app.monitoring.requests import Observer
from gaprisk.app.service import Service
from gaprisk.engine.core.results import ENGINE_VERSION

DESCRIPTION = """The price and the risk of capital guarantees on CPPI funds and their relatives.

Times are in years. Rates, volatilities and intensities are yearly decimals, continuously compounded.
Money is in the contract's own currency. Errors are `application/problem+json` (RFC 9457)."""


def create_app(service: Service, features: Sequence[Feature] = ()) -> FastAPI:
    features = features or discover()
    app = FastAPIOffline(
        title="gaprisk",
        version=ENGINE_VERSION,
        description=DESCRIPTION,
        dependencies=[Depends(refuse_slips), Depends(refuse_repeated_keys), Depends(record_changes)],
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        responses=documented({422: "The request is not valid.", "4XX": "The request was refused."}),
    )
    app.state.service, app.state.features = service, features
    handle_errors(app)
    for feature in features:
        for router in (*feature.routers, *map(job_router, feature.job_kinds)):
            app.include_router(router)
        for path, files in feature.mounts.items():
            app.mount(path, files)
    body_limits = {path: limit for each in features for path, limit in each.body_limits.items()}
    # Higher levels take several times as long, and gain little on figures.
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=1)
    app.add_middleware(Limits, body_limits=body_limits)
    app.add_middleware(Guard)
    if origins := service.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Content-Disposition", "ETag", "Location", "Retry-After", "X-Request-ID"],
        )
    # The last one added is the first to see a request.
    app.add_middleware(Observer)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    """Add what FastAPI cannot see: the schema of problems, the key, and that variants need their `type`."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schemas = document.setdefault("components", {}).setdefault("schemas", {})
        if "ProblemDocument" not in schemas:
            problem = ProblemDocument.model_json_schema(
                ref_template="#/components/schemas/{model}", mode="serialization"
            )
            schemas.update(problem.pop("$defs"), ProblemDocument=problem)
            document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{"key": []}, {}]
            for schema in schemas.values():
                # Python callers may leave `type` out, but in JSON nothing else tells the variants apart.
                if "const" in schema.get("properties", {}).get("type", {}):
                    schema["required"] = list(dict.fromkeys(["type", *schema.get("required", [])]))
                for about in schema.get("properties", {}).values():
                    _default_in_words(about)
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _default_in_words(about: dict[str, Any]) -> None:
    """Client generators drop every route that reaches a field whose default is an object."""
    if about.get("default") and isinstance(about["default"], dict):
        default = json.dumps(about.pop("default"))
        about["description"] = f"{about.get('description', '')} By default `{default}`.".strip()
