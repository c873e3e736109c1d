import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import Api, environment

ROOT = Path(__file__).parents[3]
GUIDE = (ROOT / "docs" / "from-chain-to-fee.md").read_text(encoding="utf-8")
FIGURES = "gap_fee", "loss_probability", "value_at_risk", "expected_shortfall"


@pytest.mark.skipif(not all(map(shutil.which, ["bash", "curl", "jq"])), reason="needs bash, curl and jq")
def test_the_guides_commands_give_its_table(tmp_path):
    script = "\n".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL))
    with Api(environment(data_dir=tmp_path, threads=1)) as api:
        api.ready(workers=1)
        output = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=ROOT,
            env=environment() | {"URL": api.url, "no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
    assert output.returncode == 0, output.stdout + output.stderr
    *fit, hawkes, poisson = output.stdout.splitlines()
    assert json.loads("".join(fit))["warnings"] == []
    for found in map(json.loads, (hawkes, poisson)):
        (row,) = re.findall(rf"^\| `{found['family']}` \|(.*)\|$", GUIDE, re.MULTILINE)
        rmse, *cells = row.split("|")
        assert found["rmse"] == pytest.approx(float(rmse), rel=0.02)
        for name, cell in zip(FIGURES, cells, strict=True):
            value, error = map(float, cell.split("±"))
            assert (
                abs(found[name]["value"] - value)
                < 4.5 * (error**2 + found[name]["standard_error"] ** 2) ** 0.5
            )
