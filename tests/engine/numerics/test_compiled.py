"""A kernel in a process of its own, whose cache is damaged or cannot be written."""

import os
import struct
import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys
from gaprisk.engine.numerics.compiled import kernel

if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

@kernel
def shift(x):
    return x + 1234.5

print(shift(1.0), sum(shift.stats.cache_hits.values()))
"""
COMPILED, LOADED = "1235.5 0", "1235.5 1"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    env = os.environ | {"GAPRISK_CACHE_DIR": str(tmp_path / "cache")}

    def run(*arguments):
        command = [sys.executable, "-B", tmp_path / "script.py", *arguments]
        ended = subprocess.run(command, env=env, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout.strip(), ended.stderr

    return run


def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path):
    def change_the_constant(content):
        # The file still loads, and unchecked it would give another number.
        assert struct.pack("d", 1234.5) in content
        return content.replace(struct.pack("d", 1234.5), struct.pack("d", 4321.5))

    assert run() == (COMPILED, "")
    for pattern, damage in (
        ("*.nbc", change_the_constant),
        ("*.nbc", lambda _: b""),
        ("*.nbi", lambda b: b[:40]),
    ):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        figure, said = run()
        assert figure == COMPILED
        assert "cache is damaged" in said
    assert run() == (LOADED, "")


def test_a_full_disk_costs_only_a_compilation(run):
    figure, said = run("full")
    assert figure == COMPILED
    assert "Cannot keep" in said
    assert run() == (COMPILED, "")
