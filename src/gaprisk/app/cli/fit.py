"""The command that takes a file of prices, rates or options to a fitted model."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from gaprisk.app.cli.client import AsJson, Url, connect, explain, note, result_of, show
from gaprisk.app.cli.run import name_of, read_json
from gaprisk.app.cli.saved import save
from gaprisk.app.cli.setup import fail
from gaprisk.client.errors import InvalidRequestError
from gaprisk.views.wording import harmless

commands = typer.Typer()

_DEFAULT_FAMILIES = {"rates": "vasicek", "option_chain": "hawkes_normal"}


def _option(help: str) -> Any:
    return typer.Option(help=help, show_default=False)


def _reading(help: str) -> Any:
    return typer.Option(help=help, show_default=False, rich_help_panel="Only if the file is ambiguous")


@commands.command()
def fit(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="CSV, TSV, JSON, xlsx or xls, as downloaded.")],
    kind: Annotated[
        str, typer.Option(help="prices, returns, log_returns, rates or option_chain.")
    ] = "prices",
    family: Annotated[
        str | None,
        _option(
            "Such as garch, merton or kou. By default best; vasicek for rates; hawkes_normal for a chain."
        ),
    ] = None,
    method: Annotated[str | None, _option("Such as mle, ecf, gmm or cumulants.")] = None,
    start: Annotated[str | None, _option("The window's first day, such as 2005-01-01.")] = None,
    end: Annotated[str | None, _option("The window's last day.")] = None,
    settings: Annotated[
        typer.FileBinaryRead | None, _option("A JSON file with more fields of the request, such as filters.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the model here, for `gaprisk run --model`.")
    ] = None,
    url: Url = None,
    as_json: AsJson = False,
    column: Annotated[str | None, _reading("The series' column, by name or position.")] = None,
    sheet: Annotated[str | None, _reading("A workbook's sheet.")] = None,
    unit: Annotated[str | None, _reading("decimal or percent.")] = None,
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _reading("point or comma.")] = None,
    encoding: Annotated[str | None, _reading("Such as utf-8 or cp1252.")] = None,
    per_year: Annotated[float | None, _reading("Observations a year.")] = None,
    as_of: Annotated[str | None, _reading("The day of an option chain's quotes.")] = None,
    read: Annotated[
        list[str] | None, _reading("Any other option of an upload, such as spikes=drop. Repeat it for more.")
    ] = None,
) -> None:
    """Fit a model to a file, and print it with the evidence on whether to trust it."""
    request = {"family": _DEFAULT_FAMILIES.get(kind, "best"), **(read_json(settings) if settings else {})}
    source = Path(name_of(file))
    query = _given(
        name=harmless(source.name)[:200],
        kind=kind,
        column=column,
        sheet=sheet,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        per_year=per_year,
        as_of=as_of,
    )
    for name, has_value, value in (each.partition("=") for each in read or ()):
        if not has_value:
            fail("Give --read as NAME=VALUE, such as spikes=drop.")
        query[name] = value
    if output and output.exists() and source.exists() and output.samefile(source):
        fail("--output would overwrite the data. Give another name.")
    note(f"Reading {source.name}.")
    with connect(url) as connection:
        from gaprisk.client.connection import once

        try:
            dataset = connection.call("POST", "datasets", params=query, content=file.read(), headers=once())
        except InvalidRequestError as error:
            fail(_with_flags(explain(error)))
        note(_describe(dataset))
        data = _given(dataset_id=dataset["id"], start=start, end=end)
        request |= _given(family=family, method=method, data=data)
        result, job_id = result_of(connection, "calibrations", request)
    show(result, as_json)
    if url:
        note(f'Stored. Use it as {{"type": "calibration", "id": "{job_id}"}}')
    if output:
        save(result, output)


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _with_flags(message: str) -> str:
    """The upload's options, as this command spells them."""

    def flag(match: re.Match[str]) -> str:
        return "--" + match[match.lastindex or 0].replace("_", "-") + " " * match[0].endswith("=")

    names = "kind|column|sheet|unit|date_order|decimal|encoding|per_year|as_of"
    message = re.sub(rf"(?m)^/({names})\b|`({names})`|\b({names})=", flag, message.removeprefix("/file: "))
    return re.sub(r"(?<=\s)(?=[a-z_]+=\w)", "--read ", message)


def _describe(dataset: dict[str, Any]) -> str:
    if dataset["kind"] == "option_chain":
        return f"Read {dataset['count']:,} option quotes."
    first, last, column = dataset["first"]["date"], dataset["last"]["date"], dataset["reading"]["column"]
    source = f" from the column {column}" if column else ""
    span = f", {first} to {last}" if first else ""
    return f"Read {dataset['count']:,} {dataset['kind']}{source}{span}, {dataset['per_year']:g} a year."
