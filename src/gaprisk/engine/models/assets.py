"""The models of the risky asset."""

from typing import Annotated

from pydantic import Field

from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.jump_diffusion import JumpDiffusion

AnyModel = JumpDiffusion | Gou | Garch
Model = Annotated[AnyModel, Field(discriminator="type")]
