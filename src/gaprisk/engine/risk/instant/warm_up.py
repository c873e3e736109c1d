"""Compiling the kernels of instant answers ahead of the first request."""

from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import NormalJumps
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE, GapRisk, gap_risk


def warm_up() -> None:
    """Compile or load the grid and the option pricer, which fits to a chain use too."""
    model = JumpDiffusion(
        volatility=0.1, arrivals=Poisson(intensity=1), jumps=NormalJumps(mean=-0.1, stdev=0.05)
    )
    gap_risk(GapRisk.model_validate({"model": model, "market": {"rate": 0.01}, "contract": CONTRACT_EXAMPLE}))
    clusters = Hawkes(initial_intensity=1, base_intensity=1, decay=2, excitation=1)
    GrossReturn(model.replace(arrivals=clusters).dynamics("risk_neutral"), 0.0, 1.0).puts(1.0)
