"""Pricing the bundled example over HTTP, as any client would."""

import os
from typing import Any

import httpx

from gaprisk.app.jobs.tables import UNFINISHED
from gaprisk.app.simulations.examples import HAWKES


def price_example(url: str) -> str:
    """The example's figures as text, or the reason why there are none."""
    headers = {"Prefer": "wait=60"}
    if key := os.environ.get("GAPRISK_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=90, trust_env=False) as client:
            response = client.post("/v1/simulations", json=HAWKES)
            while response.is_success and response.json()["status"] in UNFINISHED:
                response = client.get(f"/v1/simulations/{response.json()['id']}")
    except httpx.TransportError:
        return "The service stopped before the example was priced."
    if response.status_code == 401:
        return "The example was not priced: the service needs a key. Put one in GAPRISK_API_KEY."
    answer = response.json()
    if answer["status"] != "succeeded":
        return (
            f"The example was not priced: {(answer.get('error') or answer).get('detail', answer['status'])}"
        )
    return _describe(answer["result"], f"{url}/v1/simulations/{answer['id']}")


def _describe(result: dict[str, Any], address: str) -> str:
    tail = result["risk"]["tail"][0]
    figures = {
        "Gap fee": result["price"]["gap_fee"],
        "Breach probability": result["risk"]["breach_probability"],
        f"Value at risk (VaR), {tail['level']:.0%}": tail["value_at_risk"],
        f"Expected shortfall, {tail['level']:.0%}": tail["expected_shortfall"],
    }
    lines = [
        "",
        "Example: a five-year guarantee of 1 on a CPPI fund with multiplier 5, traded monthly,",
        "under a model of clustered jumps that was fitted to S&P 500 options.",
        "",
        *(
            f"  {name:26}{e['value']:.6f}  (standard error {e['standard_error']:.6f})"
            for name, e in figures.items()
        ),
        *(f"  Warning: {warning['message']}" for warning in result["warnings"]),
        "",
        f"{result['run']['paths']:,} paths. The whole result is at {address}",
        "Still serving; Ctrl-C stops the service.",
    ]
    return "\n".join(lines)
