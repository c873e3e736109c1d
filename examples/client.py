"""Submit several simulations, wait for them, and print the fee against the multiplier.

Start the service first, with `make run`. GAPRISK_URL and GAPRISK_API_KEY name another.
"""

import json
from pathlib import Path

import gaprisk as g

request = json.loads(Path(__file__).with_name("simulation.json").read_text())

with g.Client() as client:
    jobs = {}
    for multiplier in (3, 4, 5, 6):
        contract = request["contract"] | {"strategy": {"type": "cppi", "multiplier": multiplier}}
        jobs[multiplier] = client.submit("simulations", request, contract=contract, paths=100_000)

    print("multiplier   gap fee   standard error")
    for multiplier, job in jobs.items():
        fee = job.result().price.gap_fee
        print(f"{multiplier:10}  {fee:.6f}   {fee.standard_error:.6f}")
