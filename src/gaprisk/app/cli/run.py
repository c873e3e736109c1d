"""The command that takes a request file to its result."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from gaprisk.app.cli.client import AsJson, Url, connect, note, result_of, show
from gaprisk.app.cli.saved import warnings_of
from gaprisk.app.cli.setup import fail

commands = typer.Typer()

# The first of these fields that a request has tells its route.
_ROUTES = {
    "family": "calibrations",
    "before": "explanations",
    "data": "backtests",
    **dict.fromkeys(["book_id", "as_of", "aggregation", "sensitivities", "stresses"], "valuations"),
    **dict.fromkeys(["contracts", "models"], "comparisons"),
    "vary": "sweeps",
    "target": "analytics/multiplier",
    "options": "analytics/option-prices",
    "funds": "analytics/portfolio-risk",
    "horizon": "analytics/asset-risk",
}
# These change nothing in an instant answer, so one file can serve both kinds of route.
_ONLY_FOR_JOBS = ("label", "paths", "seed")


def route_of(request: dict[str, Any]) -> str:
    route = next((route for name, route in _ROUTES.items() if name in request), "simulations")
    contracts = request.get("contracts") if route == "comparisons" else None
    # A book's contracts end on dates, and those of a comparison after some years.
    is_book = isinstance(contracts, list) and any(
        isinstance(c, dict) and "maturity_date" in c for c in contracts
    )
    return "valuations" if is_book else route


def name_of(file: typer.FileBinaryRead) -> str:
    return str(getattr(file, "name", "<stdin>"))


def read_json(file: typer.FileBinaryRead) -> dict[str, Any]:
    """The object in a file, in UTF-8, UTF-16 or UTF-32."""
    try:
        content = json.loads(file.read())
    except UnicodeDecodeError:
        fail(f"{name_of(file)} is not in UTF-8 or UTF-16. Save it as UTF-8.")
    except (ValueError, RecursionError) as error:
        fail(f"{name_of(file)} is not JSON: {error}.")
    if not isinstance(content, dict):
        fail(f"{name_of(file)} must hold one JSON object.")
    return content


@commands.command()
def run(
    request_file: Annotated[
        typer.FileBinaryRead, typer.Argument(help="A JSON request, or - to read the input.")
    ],
    route: Annotated[
        str | None,
        typer.Option(help="The route under /v1, such as analytics/gap-risk. By default the fields tell it."),
    ] = None,
    model: Annotated[
        typer.FileBinaryRead | None,
        typer.Option(
            help="A model from `gaprisk fit`, to use as the request's model or, for a rate, its rate."
        ),
    ] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Run a simulation, or any other request, and print its result."""
    request, warnings = read_json(request_file), []
    if model is not None:
        saved = read_json(model)
        request, warnings = _with_model(request, saved), warnings_of(saved, Path(name_of(model)))
    route = (route or route_of(request)).strip("/").removeprefix("v1/")
    if not re.fullmatch(r"[\w-]+(/[\w-]+)*", route, re.ASCII):
        fail("Give a route such as simulations or analytics/gap-risk.")
    instant = route.startswith("analytics/")
    if instant:
        request = {name: value for name, value in request.items() if name not in _ONLY_FOR_JOBS}
    note(f"Running {Path(name_of(request_file)).name} at /v1/{route}.")
    with connect(url, jobs=not instant) as connection:
        result, job_id = result_of(connection, route, request)
    if warnings:
        result["warnings"] = [*result.get("warnings", ()), *warnings]
    show(result, as_json)
    if url and job_id:
        note(f"Stored as /v1/{route}/{job_id}")


def _with_model(request: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    """`saved` is a model, or a whole calibration result."""
    model = saved.get("model", saved)
    if not (isinstance(model, dict) and model.get("type") in ("vasicek", "ckls")):
        return {**request, "model": model}
    market = request.get("market")
    return {**request, "market": {**(market if isinstance(market, dict) else {}), "rate": model}}
