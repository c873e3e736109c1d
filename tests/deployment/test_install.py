"""The package works away from the checkout. Its dependencies come from this environment, with no network."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from gaprisk.app.simulations.examples import HAWKES
from tests.support.processes import Api, environment, free_port

ROOT = Path(__file__).parents[2]


def python(*arguments):
    ended = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def serve_installed(folder, source, *arguments):
    site, port = folder / "site", free_port()
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    python("-m", "pip", "install", *offline, "--target", site, source)
    env = environment(data_dir=folder / "data", cache_dir=folder / "cache") | {"PYTHONPATH": str(site)}
    command = [site / "bin" / "gaprisk", "serve", "--port", str(port), *arguments]
    return Api(env, command=command, port=port, cwd=folder)


def test_a_wheel_serves_the_demo(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with serve_installed(tmp_path, next(tmp_path.glob("*.whl")), "--demo") as api:
        api.until(lambda: re.search("Still serving|not priced", api.output()), 240)
        assert re.search(r"Gap fee +0\.004[56]", api.output())
        assert re.search(r"VaR.* 0\.10.*\n.*Expected shortfall.* 0\.18", api.output())
        assert api.handle.children()[0].memory_info().rss < 400e6
        assert api.client.get("/", follow_redirects=True).status_code == 200


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="This is not a git checkout")
def test_an_install_from_a_git_url_serves(tmp_path):
    with serve_installed(tmp_path, f"git+{ROOT.as_uri()}") as api:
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
