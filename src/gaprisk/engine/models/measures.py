"""The three ways to say how the real world differs from the risk-neutral one."""

from typing import Annotated, Literal

from pydantic import Field

from gaprisk.engine.core.spec import Number, Spec, field


class Premia(Spec):
    """Risk premia on top of risk-neutral parameters."""

    type: Literal["premia"] = "premia"
    diffusive: Number = field("Extra yearly return per unit of volatility.", 0.55, ge=-10, le=10)
    jump: Number = field("Rise of the mean return at a jump, as a decimal.", 0.0044, gt=-1, lt=1)


class Drift(Spec):
    """The growth of the price between jumps, as a fit to history gives it."""

    type: Literal["drift"] = "drift"
    drift: Number = field("Yearly decimal, with no compensation for jumps.", 0.385, ge=-100, le=100)


class ExpectedReturn(Spec):
    """The growth of the mean price, jumps included."""

    type: Literal["expected_return"] = "expected_return"
    expected_return: Number = field("Yearly decimal, continuously compounded.", 0.07, ge=-10, le=10)


RealWorld = Annotated[Premia | Drift | ExpectedReturn, Field(discriminator="type")]
