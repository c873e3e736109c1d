"""Laws of the log jump. A new law is one file in this folder and one name in `Jumps`."""

from typing import Annotated

from pydantic import Field

from gaprisk.engine.models.jumps.double_exponential import DoubleExponentialJumps
from gaprisk.engine.models.jumps.gumbel import GumbelJumps
from gaprisk.engine.models.jumps.negative_gamma import NegativeGammaJumps
from gaprisk.engine.models.jumps.normal import NormalJumps

Jumps = Annotated[
    NormalJumps | DoubleExponentialJumps | GumbelJumps | NegativeGammaJumps,
    Field(discriminator="type"),
]
