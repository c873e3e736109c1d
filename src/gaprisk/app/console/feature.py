"""Serving the console's page, its modules and the chart library."""

import os
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from gaprisk.app.features import Feature

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": POLICY, "Cache-Control": "no-cache", "Referrer-Policy": "same-origin"}
_HERE = Path(__file__).parent

router = APIRouter()


@router.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
def console() -> HTMLResponse:
    return HTMLResponse(_page(), headers=_HEADERS)


@cache
def _plotly() -> Path:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


@cache
def _page() -> str:
    # Plotly adds inline styles for maps, which the policy forbids, unless it finds elements with their ids.
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _plotly().read_bytes())
    stand_ins = "".join(f'<template id="{each.decode()}"></template>' for each in ids)
    return (_HERE / "page.html").read_text("utf-8").replace("</head>", f"{stand_ins}</head>")


class _Files(StaticFiles):
    """Browsers ask again each time, so that an upgrade never mixes old modules with new."""

    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if path == "plotly.min.js":
            return str(_plotly()), _plotly().stat()
        return super().lookup_path(path)

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_HEADERS)
        if response.media_type and str(arguments[0]).endswith(".js"):
            # Windows may have another type registered, and browsers then refuse the module.
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


feature = Feature(routers=[router], mounts={"/console": _Files(directory=_HERE / "static")})
