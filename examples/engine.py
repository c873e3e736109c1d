"""The same simulation from Python, with no service."""

import json
from pathlib import Path

from gaprisk import Simulation, simulate

request = json.loads(Path(__file__).with_name("simulation.json").read_text())
del request["label"]
result = simulate(Simulation(**request))

tail = result.risk.tail[0]
print(f"Gap fee             {result.price.gap_fee.value:.6f}")
print(f"Value at risk       {tail.value_at_risk.value:.6f}")
print(f"Expected shortfall  {tail.expected_shortfall.value:.6f}")
