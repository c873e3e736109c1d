"""Record the released surface. Run it from the repository's root, on a checkout of the release:

git worktree add ../released de96fe4
PYTHONPATH=../released/src python -m tests.promises.record_surface
"""

# ruff: noqa: I001
import json
import tempfile
from pathlib import Path

from gaprisk.app.api import create_app
from gaprisk.app.cli import build
from gaprisk.app.service import Service
from gaprisk.app.settings import Settings
from tests.promises.surface import surface


def one_line_each(entries):
    lines = [f"{json.dumps(name)}: {json.dumps(entries[name], separators=',:')}" for name in sorted(entries)]
    return "{\n" + ",\n".join(lines) + "\n}"


def main():
    with tempfile.TemporaryDirectory() as folder:
        openapi = create_app(Service(Settings(data_dir=folder))).openapi()
    for name, part in surface(openapi, build(), Settings).items():
        text = f'{{"names": {one_line_each(part["names"])},\n"types": {one_line_each(part["types"])}}}\n'
        (Path(__file__).parent / "released" / f"{name}.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
