"""The package works away from the checkout. Its dependencies come from this environment, with no network."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from gaprisk.app.simulations.examples import HAWKES
from tests.support.installing import ROOT, installed, python
from tests.support.processes import Api, free_port


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="This is not a git checkout")
def test_an_install_from_a_git_url_serves(tmp_path):
    env, port = installed(tmp_path, f"git+{ROOT.as_uri()}"), free_port()
    command = [tmp_path / "site/bin/gaprisk", "serve", "--port", str(port)]
    with Api(env, command=command, port=port, cwd=tmp_path) as api:
        assert api.ready(workers=1).client.post("/v1/simulations", json=HAWKES).status_code == 202


def test_every_import_is_a_declared_dependency():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(plain, project["dependencies"] + project["optional-dependencies"]["pandas"]))
    imported = set()
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names - {"gaprisk"}
    assert {name for name in outside if not declared & set(map(plain, providers[name]))} == set()


def test_only_the_celery_worker_imports_celery():
    code = "import sys, gaprisk.app.server, gaprisk.workers.local, gaprisk.app.features as f; f.discover(); "
    assert python("-c", code + "print({'celery', 'kombu', 'redis'} & set(sys.modules))") == "set()\n"
