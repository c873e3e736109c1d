import json
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gaprisk.app.cli import build
from gaprisk.app.cli.run import route_of
from tests.support.processes import Api, environment, free_port

ROOT = Path(__file__).parents[3]
PRICES = ROOT / "examples/made-up-fund.csv"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Api(environment(data_dir=tmp_path_factory.mktemp("data"), threads=1)) as api:
        yield api.ready()


def command(*arguments, url=None, input=None, status=0):
    settings = {"GAPRISK_URL": url, "GAPRISK_API_KEY": None, "NO_PROXY": "*"}
    done = CliRunner().invoke(build(), list(map(str, arguments)), input, settings, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_guide_goes_from_a_file_to_a_fee(api, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    alone = environment(data_dir=tmp_path / "data", threads=1) | {"no_proxy": "*"}
    alone["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{alone['PATH']}"

    def shell(script, **more):
        done = subprocess.run(
            ["sh", "-ec", script], cwd=tmp_path, env=alone | more, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    fit, price, *served = blocks("from-file-to-fee.md", "sh")
    fitted = shell(fit)
    for line in blocks("from-file-to-fee.md", "text")[0].splitlines():
        assert line.split() in [row.split() for row in fitted.splitlines()]
    assert "Warning" not in fitted
    priced = shell(price)
    assert float(re.search(r"Gap fee, paid up front +(\S+)", priced)[1]) == pytest.approx(0.05, abs=0.01)
    assert "no_jump_risk_premium" in priced
    assert not list(tmp_path.rglob("*.db"))
    assert float(shell("".join(served), GAPRISK_URL=api.url).split()[-1]) == pytest.approx(0.05, abs=0.015)


def test_a_fit_through_a_service_is_stored_there(api):
    done = command(
        "fit",
        "-",
        "--family",
        "gumbel",
        "--end",
        "2022-12-31",
        "--json",
        url=api.url,
        input=PRICES.read_bytes(),
    )
    stored = api.client.get(f"/v1/calibrations/{json.loads(done.stderr.split('Use it as ')[1])['id']}").json()
    assert json.loads(done.stdout) == stored["result"]
    assert (stored["result"]["family"], stored["request"]["data"]["end"]) == ("gumbel", "2022-12-31")


def test_a_chain_is_fitted_with_settings_from_a_file(api):
    settings = json.dumps({"family": "merton", "starts": 1, "fixed": {"jumps.stdev": 0.0625}})
    chain = ROOT / "examples/made-up-chain.csv"
    done = command("fit", chain, "--kind", "option_chain", "--settings", "-", url=api.url, input=settings)
    assert re.search(r"jumps.stdev +0.0625", done.stdout)
    assert "Root mean square error" in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_requests_fields_tell_its_route(api, encoding):
    asset, portfolio = blocks("asset-risk.md", "json")
    assert "a normal law" in command("run", "-", url=api.url, input=asset.encode(encoding)).stdout
    hostile = portfolio.replace("Event driven", r"[red]\u001b[2J").encode(encoding)
    assert r"[red]\x1b[2J" in command("run", "-", url=api.url, input=hostile).stdout


def test_every_example_in_the_api_docs_is_sent_to_its_own_route(api):
    # A request for gap risk or an instant sweep is also one for a job, which is the default.
    twins = {"analytics/gap-risk": "simulations", "analytics/sweep": "sweeps"}
    # A search for a multiplier went to the instant route first, and still does.
    twins["multipliers"] = "analytics/multiplier"
    seen = set()
    paths = api.client.get("/openapi.json").json()["paths"]
    for path, methods in paths.items():
        route = path.removeprefix("/v1/")
        if route.startswith("analytics/") or f"{path}/{{id}}/cancel" in paths:
            content = methods["post"]["requestBody"]["content"]["application/json"]
            for example in content.get("examples", {}).values():
                assert route_of(example["value"]) == twins.get(route, route)
                seen.add(route)
    assert seen >= {"simulations", "calibrations", "backtests", "valuations", "comparisons", "sweeps"}
    assert route_of({"contracts": [{"maturity_date": "2030-01-31"}]}) == "valuations"


def test_an_instant_answer_needs_no_service_and_no_other_file():
    before = dict(os.environ)
    done = command(
        "run",
        ROOT / "examples/guarantee.json",
        "--route",
        "analytics/gap-risk",
        "--model",
        "-",
        "--json",
        input='{"type": "jump_diffusion", "volatility": 0.5}',
    )
    assert json.loads(done.stdout)["price"]["gap_fee"]["value"] > 0
    assert dict(os.environ) == before


@pytest.mark.parametrize(
    ("arguments", "input", "words"),
    [
        (["run", "-"], "{", "is not JSON"),
        (["run", "-"], "[]", "one JSON object"),
        (["run", "-"], '{"horizon": NaN}', "/horizon"),
        (["run", "-", "--route", "http://elsewhere"], "{}", "Give a route"),
        (
            ["run", "-"],
            '{"family": "gbm", "data": {"log_returns": [1, 1.01, 1, 1, 1, 1, 1, 1, 1, 1], "per_year": 252}}',
            "drift",
        ),
        (["fit", "-"], "Date,Close\n2024-01-30,1\n2024-01-31,2\n", "Too few"),
        (["fit", "-"], "Date,Close\n01/02/2024,1\n01/03/2024,2\n", "Give --date-order dmy for"),
        (["fit", "-"], "Date,A,B\n2024-01-30,5,3\n2024-01-31,2,9\n", "Give --column as one of"),
        (["fit", PRICES, "--read", "spikes"], None, "NAME=VALUE"),
        (["fit", PRICES, "--read", "spike=drop"], None, "/spike"),
        (["fit", PRICES, "--output", PRICES], None, "overwrite"),
    ],
)
def test_a_fault_gets_a_plain_message(api, arguments, input, words):
    done = command(*arguments, url=api.url, input=input, status=1)
    assert words in done.stderr
    assert not done.stdout


def test_a_service_that_is_down_is_named_as_the_cause():
    assert "cannot be reached" in command("fit", PRICES, url=f"127.0.0.1:{free_port()}", status=1).stderr


def test_version():
    assert command("--version").stdout == f"gaprisk {version('gaprisk')}\n"


@pytest.mark.parametrize("arguments", [["fit", PRICES], ["run", ROOT / "examples/guarantee.json"]])
def test_a_command_speaks_before_it_loads_anything_slow(arguments):
    slow = "numpy", "httpx", "sqlalchemy", "fastapi"
    code = f"import sys; sys.modules.update(dict.fromkeys({slow})); import gaprisk.__main__"
    ended = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert arguments[1].name in ended.stderr.splitlines()[0]
    assert "ModuleNotFoundError" in ended.stderr


def test_a_fits_warnings_reach_the_fee(api, tmp_path):
    def warnings(model):
        done = command("run", "-", "--model", model, "--json", url=api.url, input=request)
        return {each["code"]: each["message"] for each in json.loads(done.stdout)["warnings"]}

    request = json.dumps(json.loads((ROOT / "examples/guarantee.json").read_text()) | {"paths": 100})
    model, whole = tmp_path / "model.json", tmp_path / "fit.json"
    whole.write_text(
        command("fit", PRICES, "--family", "gbm", "--output", model, "--json", url=api.url).stdout
    )
    assert json.loads(model.read_text()) == json.loads(whole.read_text())["model"]
    for saved in model, whole:
        assert "tail_underestimated" in warnings(saved)["calibration_has_warnings"]
    command("fit", PRICES, "--family", "merton", "--read", "spikes=keep", "--output", model, url=api.url)
    assert "calibration_has_warnings" not in warnings(model)
