"""The OpenAPI schema: it documents every field, and no request made from it gives a 5xx."""

import os
import re
from contextlib import ExitStack, closing

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import one_of
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from tests.support.databases import ScratchPostgres, migrated
from tests.support.processes import Api, environment, free_port

EXAMPLES = int(os.environ.get("GAPRISK_TEST_EXAMPLES", 12))
"""For each operation. Raise it for a longer search."""
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """On PostgreSQL if it is there, since it refuses more than SQLite. With no worker, jobs cost nothing."""
    with ExitStack() as stack:
        try:
            url = stack.enter_context(closing(ScratchPostgres())).url
        except pytest.skip.Exception:
            url = f"sqlite:///{tmp_path_factory.mktemp('openapi')}/gaprisk.db"
        env = environment(database_url=migrated(url), broker_url=f"redis://127.0.0.1:{free_port()}")
        yield stack.enter_context(Api(env)).ready()


@pytest.fixture(scope="module")
def document(api):
    return api.client.get("/openapi.json").json()


def test_no_request_gives_a_server_error(api, document, subtests):
    for entry in schemathesis.openapi.from_dict(document).get_all_operations():
        operation = entry.ok()
        cases = one_of(operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)

        @given(cases)
        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        def send(case):
            case.call_and_validate(base_url=api.url, headers={"Prefer": "wait=0"}, checks=CHECKS, timeout=120)

        with subtests.test(operation.label):
            send()


def test_no_sequence_of_requests_gives_a_server_error(api, document):
    """Each request uses ids from the answers before it."""
    schema, followed = schemathesis.openapi.from_dict(document), set()
    schema.config.update(base_url=api.url)

    class Sequences(schema.as_state_machine()):
        def get_call_kwargs(self, case):
            return {"headers": {"Prefer": "wait=0"}, "timeout": 120}

        def validate_response(self, response, case, additional_checks=None, **_):
            case.validate_response(response, checks=CHECKS)
            if case.path_parameters and response.status_code < 300:
                followed.add(case.operation.label)

    search = settings(max_examples=3 * EXAMPLES, stateful_step_count=6, phases=[Phase.generate])
    Sequences.run(settings=settings(search, suppress_health_check=list(HealthCheck)))
    assert followed


def test_every_field_has_a_description_and_an_example(document):
    bare = [
        f"{name}.{field}"
        for name, schema in document["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        # An object is described by its own fields.
        if not (about.keys() & {"const", "$ref"} or about.keys() >= {"description", "examples"})
    ]
    assert bare == []


def test_the_docs_page_needs_no_other_site(api):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', api.client.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert re.match("/[a-z]", address)
        assert api.client.get(address).status_code == 200
