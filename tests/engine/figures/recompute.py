"""Recompute the reference figures of `tests/engine/simulation/reference.py` with the plain simulator.

    python -m tests.engine.figures.recompute [--paths 1000000] [case ...]

It prints each beside the recorded one, and fails if they differ by more than their sampling errors.
"""

import argparse
from math import hypot

from tests.engine.figures import definitions, simulator
from tests.engine.simulation.reference import CASES


def recomputed(case, paths):
    """For each recorded figure, the simulator's, and how many standard errors lie between the two."""
    request = case["request"]
    ((pricing, real),) = simulator.run_both(request["model"], request["market"], [request["contract"]], paths)
    figures = definitions.issuer(pricing, real, [0.99]) | definitions.investor(pricing, real, [0.99])
    for path, recorded in case["expected"].items():
        value, error = figures[path]
        yield path, figures[path], (value - recorded["value"]) / hypot(error, recorded["standard_error"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="By default, all of them.")
    parser.add_argument("--paths", type=int, default=1_000_000, help="A multiple of 100.")
    options = parser.parse_args()
    cases, farthest = {case["name"]: case for case in CASES}, 0
    for name in options.cases or cases:
        print(name)
        for path, (value, error), distance in recomputed(cases[name], options.paths):
            recorded = cases[name]["expected"][path]["value"]
            print(
                f"  {path:36}({value:.6g}, {error:.3g})  recorded {recorded:.6g}, {distance:+.1f} errors",
                flush=True,
            )
            farthest = max(farthest, abs(distance))
    raise SystemExit(farthest > 4.5)


if __name__ == "__main__":
    main()
