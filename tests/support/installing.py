"""The package, installed away from the checkout, with this environment's dependencies and no network."""

import subprocess
import sys
from pathlib import Path

from tests.support.processes import environment

ROOT = Path(__file__).parents[2]


def python(*arguments):
    ended = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def installed(folder, source):
    """Installs into `folder`/site, and gives the environment in which that copy runs."""
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    python("-m", "pip", "install", *offline, "--target", folder / "site", source)
    return environment(data_dir=folder / "data", cache_dir=folder / "cache") | {
        "PYTHONPATH": str(folder / "site")
    }
