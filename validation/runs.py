"""Short ways to ask the engine."""

import json
import zlib
from typing import Any

from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.risk.instant.gap_risk import GapRisk, GapRiskResult, gap_risk
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.simulation.request import Simulation
from gaprisk.engine.simulation.result import SimulationResult

Json = dict[str, Any]

FEE = "price.gap_fee"
VALUE_AT_RISK = "risk.tail.0.value_at_risk"
EXPECTED_SHORTFALL = "risk.tail.0.expected_shortfall"
BREACH = "risk.breach_probability"


def poisson(volatility: float, intensity: float, jumps: Json, real_world: Json | None = None) -> Json:
    return {
        "type": "jump_diffusion",
        "volatility": volatility,
        "arrivals": {"type": "poisson", "intensity": intensity},
        "jumps": jumps,
        "real_world": real_world,
    }


def normal(mean: float, stdev: float) -> Json:
    return {"type": "normal", "mean": mean, "stdev": stdev}


def kou(down_probability: float, down_mean: float, up_mean: float) -> Json:
    return {
        "type": "double_exponential",
        "down_probability": down_probability,
        "down_mean": down_mean,
        "up_mean": up_mean,
    }


def drift(value: float) -> Json:
    return {"type": "drift", "drift": value}


def cppi(multiplier: float, maturity: float, rebalancing: str | Json, **terms: Any) -> Json:
    """A fund worth 1 with a guarantee of 1, unless `terms` say otherwise."""
    strategy = {"type": "cppi", "multiplier": multiplier}
    basics = {"value": 1, "guarantee": 1, "maturity": maturity, "rebalancing": rebalancing}
    return basics | {"strategy": strategy} | terms


def request(model: Json, rate: float, contract: Json, level: float = 0.99, **market: float) -> Json:
    return {"model": model, "market": {"rate": rate, **market}, "contract": contract, "levels": [level]}


def solved(asked: Json) -> GapRiskResult:
    return gap_risk(GapRisk.model_validate(asked))


def simulated(asked: Json, paths: int, *outputs: str) -> SimulationResult:
    """The seed is a checksum of the request, so nobody chose it and no two cases share their draws."""
    options = {"paths": paths, "seed": seed_of(asked), "outputs": outputs or ("price", "risk")}
    return simulate(Simulation.model_validate(asked | options), threads=1)


def seed_of(asked: Json) -> int:
    return zlib.crc32(json.dumps(asked, sort_keys=True).encode())


def expected_jumps(model: Json, years: float) -> float:
    return JumpDiffusion.model_validate(model).dynamics("risk_neutral").expected_jumps(years)


def dig(result: Any, path: str) -> Any:
    """The part of a result at a dotted path, or None."""
    for name in path.split("."):
        result = result[int(name)] if name.isdigit() else getattr(result, name)
        if result is None:
            break
    return result
