"""openapi-python-client makes a client with every operation and every answer, and it prices."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import missing
from tests.support.processes import Api, environment
from tests.support.simulations import SMALL, expected

# It pins older libraries than ours, so `make test` gives it its own environment.
GENERATOR = Path(sys.prefix) / "generator" / "bin"
EXAMPLES = Path(__file__).parents[2] / "examples"
PROGRAM = """
import importlib, json, pkgutil, sys
import generated.api
from generated import Client, models, types
from generated.api.calibrations import submit_calibration_v1_calibrations_post as calibrate
from generated.api.datasets import upload_dataset_v1_datasets_post as upload
from generated.api.simulations import submit_simulation_v1_simulations_post as simulate

for module in pkgutil.walk_packages(generated.api.__path__, "generated.api."):
    importlib.import_module(module.name)
url, request, prices = sys.argv[1:]
client = Client(url, timeout=240, httpx_args={"trust_env": False})
body = models.SimulationRequest.from_dict(json.loads(request))
job = simulate.sync(client=client, body=body, prefer="wait=200")
dataset = upload.sync(client=client, body=types.File(open(prices, "rb")))
body = models.CalibrationRequest.from_dict({"family": "gbm", "data": {"dataset_id": dataset.id}})
fit = calibrate.sync(client=client, body=body, prefer="wait=200")
print(job.result.price.gap_fee.value, fit.result.observations - dataset.count)
"""


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    if not GENERATOR.exists():
        missing("openapi-python-client is not installed. `make test` installs it")
    with Api(environment(data_dir=tmp_path_factory.mktemp("data"), threads=1)) as api:
        yield api.ready()


@pytest.fixture(scope="module")
def folder(api, tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(api.client.get("/openapi.json").content)
    (folder / "config.yml").write_text("post_hooks: []")
    options = "--path openapi.json --config config.yml --meta none --output-path generated"
    command = [GENERATOR / "openapi-python-client", "generate", *options.split()]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    # Of an upload's four kinds of body it knows two, a form and bytes, and it warns of the others.
    complaints = re.findall(r"(?m)^(?:WARNING|ERROR|Unable).*", ended.stdout + ended.stderr)
    uploads = [
        f"WARNING parsing POST {path} within"
        for path, methods in api.client.get("/openapi.json").json()["paths"].items()
        if "text/csv" in methods.get("post", {}).get("requestBody", {}).get("content", {})
    ]
    assert [each for each in complaints if not each.startswith(tuple(uploads))] == []
    return folder


def test_it_has_every_operation_with_its_answers(folder):
    for methods in json.loads((folder / "openapi.json").read_bytes())["paths"].values():
        for operation in methods.values():
            name = re.sub("_+", "_", operation["operationId"])
            (module,) = folder.glob(f"generated/api/*/{name}.py")
            functions = {
                node.name: ast.unparse(node)
                for node in ast.parse(module.read_text(encoding="utf-8")).body
                if isinstance(node, ast.FunctionDef)
            }
            assert ("body:" in functions["sync_detailed"]) == ("requestBody" in operation), name
            for status, answer in operation["responses"].items():
                if status.startswith("2") and "application/json" in answer.get("content", {}):
                    assert re.search(rf"response_{status} = \w+\.from_dict", functions["_parse_response"]), (
                        name
                    )


def test_it_prices_uploads_and_fits(api, folder):
    command = [GENERATOR / "python", "-c", PROGRAM, api.url, json.dumps(SMALL), EXAMPLES / "made-up-fund.csv"]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.split() == [str(expected(SMALL)["price"]["gap_fee"]["value"]), "-1"]
