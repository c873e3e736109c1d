"""Submit several simulations, wait for them, and print the fee against the multiplier.

Start the service first, with `make run`.
"""

import json
import os
from pathlib import Path

import httpx

client = httpx.Client(base_url=os.environ.get("GAPRISK_URL", "http://127.0.0.1:8000"), timeout=60)
request = json.loads(Path(__file__).with_name("simulation.json").read_text()) | {"paths": 100_000}

addresses = {}
for multiplier in (3, 4, 5, 6):
    request["contract"]["strategy"]["multiplier"] = multiplier
    accepted = client.post("/v1/simulations", json=request)
    if accepted.is_error:
        raise SystemExit(accepted.json()["detail"])
    addresses[multiplier] = accepted.headers["Location"]

print("multiplier   gap fee   standard error")
for multiplier, address in addresses.items():
    job = {"status": "queued"}
    while job["status"] in ("queued", "running"):
        job = client.get(address, headers={"Prefer": "wait=30"}).raise_for_status().json()
    if job["status"] != "succeeded":
        raise SystemExit(f"The job is {job['status']}: {job['error']}")
    fee = job["result"]["price"]["gap_fee"]
    print(f"{multiplier:10}  {fee['value']:.6f}   {fee['standard_error']:.6f}")
