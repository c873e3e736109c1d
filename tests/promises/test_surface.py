"""A program written against the release keeps working: nothing that it could use has gone."""

import copy
import json
from pathlib import Path

import pytest

import gaprisk
from gaprisk.app.cli import build
from tests.promises.breaks import breaks
from tests.promises.surface import surface
from tests.support.service import running

RELEASED = {
    part: json.loads((Path(__file__).parent / "released" / f"{part}.json").read_text(encoding="utf-8"))
    for part in ("http", "commands", "settings", "python")
}


@pytest.fixture(scope="module")
def current(_sqlite_template):
    with running(f"sqlite:///{_sqlite_template}", worker=False) as client:
        return surface(client.get("/openapi.json").json(), build(), type(client.service.settings))


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_released_is_gone(part, current):
    assert sorted(set(breaks(RELEASED[part], current[part]))) == []


def test_an_input_error_still_takes_and_holds_a_pointer_and_a_detail():
    error = gaprisk.InputError("/paths", "Too few.")
    assert (error.pointer, error.detail) == ("/paths", "Too few.")


def changed(part, *edits):
    """The breaks after some edits: each is a path into the surface and a value, or None to delete."""
    edited = copy.deepcopy(RELEASED[part])
    for *path, key, value in edits:
        holder = edited
        for step in path:
            holder = holder[step]
        if value is None:
            del holder[key]
        else:
            holder[key] = value
    return set(breaks(RELEASED[part], edited))


@pytest.mark.parametrize(
    ("part", "edit", "complaint"),
    [
        ("http", ("names", "GET /v1/jobs", None), "GET /v1/jobs is gone"),
        ("http", ("names", "GET /v1/jobs", "operation_id", "jobs"), "operation id is no longer"),
        ("http", ("names", "GET /v1/jobs", "parameters", "query label", None), "query label is gone"),
        ("http", ("names", "POST /v1/books", "body", "text/csv", None), "text/csv is gone"),
        ("http", ("names", "POST /v1/sweeps", "answers", "202", None), "the answer 202 is gone"),
        ("http", ("types", "Weibull", "qq!", None), "Weibull: qq is gone"),
        ("http", ("types", "Weibull", "shape!", ["string"]), "Weibull.shape: number is gone"),
        ("http", ("types", "Contract", "after_breach", ["=lock"]), "after_breach: =resume is gone"),
        ("http", ("types", "Contract", "band", ["number", ["default", 0.1]]), "default of band"),
        ("http", ("types", "Contract", "band!", ["number"]), "band is now required"),
        ("http", ("types", "Tipp", "cap!", ["number"]), "cap is now required"),
        ("commands", ("names", "gaprisk serve", "parameters", "--port", None), "--port is gone"),
        ("commands", ("names", "gaprisk keys revoke", None), "gaprisk keys revoke is gone"),
        ("settings", ("names", "environment", "parameters", "GAPRISK_CACHE_DIR", None), "CACHE_DIR is gone"),
        ("python", ("names", "simulate", "positional", ["request", "threads"]), "no longer begin with"),
        ("python", ("names", "InputError", "has", ["InputError"]), "ValueError is gone"),
        ("python", ("types", "Fan (result)", "floor!", None), "floor is gone"),
    ],
)
def test_each_kind_of_break_is_noticed(part, edit, complaint):
    assert any(complaint in line for line in changed(part, edit))


def test_additions_are_no_breaks():
    assert not changed(
        "http",
        ("names", "GET /v1/news", {"operation_id": "news"}),
        ("types", "Contract", "colour", ["string"]),
        ("types", "Contract", "after_breach", ["=lock", "=resume", "=wait"]),
        ("types", "Contract", "maturity!", None),
        ("types", "Contract", "maturity", ["number", "null"]),
        ("types", "Weibull", "location!", ["number"]),
    )
