"""The same simulation from Python, with no service."""

import json
from pathlib import Path

import gaprisk as g

request = json.loads(Path(__file__).with_name("simulation.json").read_text())
del request["label"]

print(g.simulate(g.Simulation(**request)).summary())
