"""How far one contract's figures lie apart under several models."""

from collections.abc import Iterable, Sequence

from gaprisk.engine.core.results import Estimate, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.simulation.result import Figures


class FigureRange(Result):
    """The lowest and the highest value of a figure, in its own unit."""

    low: Estimate = field("The lowest of the models' figures.", {"value": 0.0004})
    high: Estimate = field("The highest.", {"value": 0.0046})
    low_model: int = field("The position in the request of the model that gives the lowest, from 0.", 1)
    high_model: int = field("And of the one that gives the highest.", 0)


class TailRange(Result):
    """The ranges of the issuer's tail loss at one level."""

    level: float = field("Confidence level, as a decimal.", 0.99)
    value_at_risk: FigureRange | None = field("In money.", None)
    expected_shortfall: FigureRange | None = field("In money.", None)


class ModelRange(Result):
    """The range of each main figure. It is null for a figure that no model gives."""

    gap_fee: FigureRange | None = field("In money.", None)
    loss_probability: FigureRange | None = field("A probability.", None)
    breach_probability: FigureRange | None = field("A probability.", None)
    expected_loss: FigureRange | None = field("In money.", None)
    tail: list[TailRange] = field("In the order of the request's levels.", [])
    outcome_mean: FigureRange | None = field("Of the final value, in money.", None)


def model_range(models: Sequence[Figures]) -> ModelRange:
    risks = [each.risk for each in models if each.risk]  # of every model, or of none
    return ModelRange(
        gap_fee=_range(each.price.gap_fee if each.price else None for each in models),
        loss_probability=_range(risk.loss_probability for risk in risks),
        breach_probability=_range(risk.breach_probability for risk in risks),
        expected_loss=_range(risk.expected_loss for risk in risks),
        tail=[
            TailRange(
                level=tails[0].level,
                value_at_risk=_range(tail.value_at_risk for tail in tails),
                expected_shortfall=_range(tail.expected_shortfall for tail in tails),
            )
            for tails in zip(*(risk.tail for risk in risks), strict=True)
        ],
        outcome_mean=_range(each.outcome.mean if each.outcome else None for each in models),
    )


def _range(estimates: Iterable[Estimate | None]) -> FigureRange | None:
    given = {place: each for place, each in enumerate(estimates) if each is not None}
    if not given:
        return None
    low, high = (pick(given, key=lambda place: given[place].value) for pick in (min, max))
    return FigureRange(low=given[low], high=given[high], low_model=low, high_model=high)
