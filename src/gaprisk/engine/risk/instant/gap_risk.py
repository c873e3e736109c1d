"""The fee and the risk of a guarantee, with no simulation."""

from collections.abc import Iterator
from math import exp, isinf, isnan

from gaprisk.engine.analytic.continuous.portfolio import ExactOutcome, black_scholes_outcome
from gaprisk.engine.analytic.fund import PlainCppi, dynamics_under, resolve
from gaprisk.engine.analytic.grid.solver import SMALLEST
from gaprisk.engine.analytic.losses import Losses, exact
from gaprisk.engine.analytic.solver import WORK, Method, Solver, method_for
from gaprisk.engine.core.results import Caveat, Price, Result, Risk
from gaprisk.engine.core.spec import Level, Spec, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.products.contract import Contract

_DOUBTFUL_ERROR = 0.002


class Setting(Spec):
    """What every instant question has besides its contract."""

    model: Model = field(
        "The risky asset.",
        {
            "type": "jump_diffusion",
            "volatility": 0.07,
            "arrivals": {"type": "poisson", "intensity": 1.86},
            "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.03},
        },
    )
    market: Market = field("Rates and yields.", {"rate": 0.01})
    levels: tuple[Level, ...] = field(
        "Confidence levels for VaR and expected shortfall, as decimals.",
        [0.95, 0.99],
        default=(0.95, 0.99),
        max_length=20,
    )


CONTRACT_EXAMPLE = {
    "value": 1,
    "guarantee": 1,
    "maturity": 5,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
    "max_exposure": 2,
}


class GapRisk(Setting):
    """A guarantee to price and measure at once."""

    contract: Contract = field("The fund and its guarantee.", CONTRACT_EXAMPLE)


class GapRiskResult(Result):
    """The figures of a simulation, without its noise."""

    method: Method = field("closed_form, or grid for trading on a calendar.", "grid")
    relative_error: float = field(
        "The method's estimate of the largest error in the fee, the probabilities, the expected loss, VaR "
        "and expected shortfall, as a share of the figure.",
        0.0001,
    )
    price: Price = field("What the guarantee costs.", {"gap_fee": {"value": 0.0026}})
    risk: Risk = field("The issuer's view.", {"measure": "risk_neutral"})
    outcome: ExactOutcome | None = field(
        "The investor's view, which has a closed form only for Black-Scholes with continuous trading.", None
    )
    warnings: list[Caveat] = field("Reasons to doubt a figure, or why one is null.", [])


def gap_risk(request: GapRisk) -> GapRiskResult:
    """Closed forms for continuous trading, and a grid for a calendar.

    Raises `InputError` for a case that only a simulation can solve.
    """
    model, fund = resolve(request.model, request.market, request.contract)
    warnings = input_warnings(model, request.market, priced=True) + level_warnings(request.levels)
    return figures(Solver(model), fund, request.levels, WORK, warnings)


def figures(
    solver: Solver, fund: PlainCppi, levels: tuple[float, ...], work: float, warnings: list[Caveat]
) -> GapRiskResult:
    """Everything about one fund. Its own warnings follow `warnings`."""
    measure = solver.model.risk_measure
    risk = solver.losses(fund, measure, levels, work)
    priced = risk if measure == "risk_neutral" else solver.losses(fund, "risk_neutral", None, work)
    fee, error = gap_fee(fund, priced), max(risk.error, priced.error)
    dynamics = dynamics_under(solver.model, measure)
    return GapRiskResult(
        method=method_for(fund),
        relative_error=error,
        price=Price(gap_fee=exact(fee)),
        risk=risk.risk(measure, levels),
        outcome=black_scholes_outcome(fund, dynamics, levels),
        warnings=[*warnings, *_warnings(fund, dynamics, risk, _named(fee, risk, levels), error)],
    )


def gap_fee(fund: PlainCppi, risk_neutral: Losses) -> float:
    return risk_neutral.loss[0] * exp(-fund.rate * fund.maturity)


def _named(fee: float, risk: Losses, levels: tuple[float, ...]) -> list[tuple[str, float]]:
    tails = [risk.tail(level) for level in levels]
    return [
        ("gap_fee", fee),
        ("loss_probability", risk.loss_probability),
        *zip(("expected_loss", "loss_stdev"), risk.loss, strict=True),
        *zip(("breach_shortfall.mean", "breach_shortfall.stdev"), risk.shortfall, strict=True),
        *(("value_at_risk", at_risk) for at_risk, _ in tails),
        *(("expected_shortfall", beyond) for _, beyond in tails),
    ]


def _warnings(
    fund: PlainCppi, dynamics: Dynamics, risk: Losses, named: list[tuple[str, float]], error: float
) -> Iterator[Caveat]:
    if fund.cushion <= 0:
        fate = (
            "starts in breach and never holds the risky asset"
            if fund.held is None
            else "breaches unless it recovers by its next date"
        )
        message = f"The value is not above today's floor of {fund.floor:.6g}, so the fund {fate}."
        yield Caveat(code="no_cushion", message=message)
    unknown = list(dict.fromkeys(name for name, figure in named if isnan(figure)))
    if risk.curve is None and risk.loss_probability != 0:
        unknown.append("distribution")
    if unknown:
        yield Caveat(
            code="needs_simulation",
            message=f"No instant method gives {', '.join(unknown)} for this case, so they are null. "
            "A simulation gives them.",
        )
    if infinite := list(dict.fromkeys(name for name, figure in named if isinf(figure))):
        yield Caveat(
            code="infinite_moment",
            message=f"The loss has so heavy a tail that these figures are infinite or too large to compute, "
            f"and are null: {', '.join(infinite)}. An exposure cap or a lower multiplier tames the tail.",
        )
    if method_for(fund) == "grid" and 0 < risk.breach_probability < SMALLEST:
        yield Caveat(
            code="below_resolution",
            message=f"The breach probability is under {SMALLEST:g}. Read the figures as 0: their digits are "
            "beyond what the grid resolves.",
        )
    if method_for(fund) == "grid" and risk.curve and _lumpy(fund, dynamics):
        yield Caveat(
            code="lumpy_losses",
            message="With next to no volatility and no spread of jump sizes, losses gather at a few sizes, "
            "which the grid blurs. VaR and the histogram may be off by a percent or two, whatever "
            "relative_error says.",
        )
    if error > _DOUBTFUL_ERROR:
        yield Caveat(
            code="numerical_error",
            message=f"Refining the method still moved the figures, which may be off by {error:.1%}. This "
            "happens when returns are nearly certain, or extreme. Check with a simulation.",
        )


def _lumpy(fund: PlainCppi, dynamics: Dynamics) -> bool:
    """Whether the cushion's paths stay within a hundredth of those that the counts of jumps lay down."""
    spread = dynamics.jumps.cumulant(2) if dynamics.expected_jumps(fund.maturity) else 0.0
    return fund.multiplier**2 * (dynamics.volatility**2 * fund.maturity + spread) < 1e-4
