"""Checks in the machine code that the hot loops are vectorised. Run with `python -m benchmarks.assembly`.

numba cannot show cached code, so this compiles afresh. It knows x86 only.
"""

import os
import re
import tempfile

# For each kernel, instructions that only its hot loops use. They must appear in their packed form.
WANTED = {
    "stream.fill_normals": {"random bits": r"vpaddq", "Box-Muller": r"vsqrtps"},
    "hawkes.scatter": {"next events": r"vdivpd"},
    "hawkes.compensate": {"intensity": r"vcvtps2pd"},
    "rule.advance": {"exp": r"vpsllq", "trading rule": r"vminpd"},
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GAPRISK_CACHE_DIR"] = folder
        from gaprisk import Simulation, simulate
        from gaprisk.engine.models import hawkes_events as hawkes
        from gaprisk.engine.numerics import random as stream
        from gaprisk.engine.products import rule
        from tests.engine.simulation.reference import REQUESTS

        for name in "hawkes-normal-daily", "tipp":
            simulate(Simulation(**REQUESTS[name], paths=64), threads=1)
    modules, scalar = {"stream": stream, "hawkes": hawkes, "rule": rule}, False
    for name, loops in WANTED.items():
        module, function = name.split(".")
        variants = getattr(modules[module], function).inspect_asm().values()
        for loop, instruction in loops.items():
            bits = min(_widest(instruction, code) for code in variants)
            scalar |= not bits
            print(f"{name:22}{loop:15}{f'{bits}-bit vectors' if bits else 'SCALAR'}")
    raise SystemExit(scalar)


def _widest(instruction: str, code: str) -> int:
    registers = {"zmm": 512, "ymm": 256}
    return max(
        (bits for r, bits in registers.items() if re.search(rf"{instruction}\s.*%{r}", code)), default=0
    )


if __name__ == "__main__":
    main()
