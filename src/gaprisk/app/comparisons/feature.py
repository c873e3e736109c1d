"""The comparison job."""

from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MarketRequest
from gaprisk.app.jobs.kinds import JobKind, JobRequest, checked_as
from gaprisk.app.simulations.examples import HAWKES
from gaprisk.engine.core.spec import field
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import (
    MAX_CONTRACTS,
    Comparison,
    ComparisonOptions,
    ComparisonResult,
    plan_comparison,
)

_CPPI = HAWKES["contract"]
_CONTRACTS = [_CPPI, {**_CPPI, "strategy": {"type": "tipp", "multiplier": 5, "protection": 0.9}}]


class ComparisonRequest(ComparisonOptions, MarketRequest, JobRequest):
    """Contracts on one asset. They may differ in every term, calendar and maturity included."""

    contracts: tuple[Contract, ...] = field(
        "The first is the one that the others are compared with.",
        _CONTRACTS,
        min_length=1,
        max_length=MAX_CONTRACTS,
    )


COMPARISON = JobKind(
    name="comparison",
    path="comparisons",
    description="Several contracts on the same paths: each one's figures, and their differences from the "
    "first contract's, with standard errors.",
    request=ComparisonRequest,
    result=ComparisonResult,
    freeze=checked_as(Comparison),
    work=lambda request, inputs: plan_comparison(inputs.resolve(request, Comparison)),
    examples={
        "CPPI against TIPP": {
            "model": HAWKES["model"],
            "market": HAWKES["market"],
            "contracts": _CONTRACTS,
            "paths": 50_000,
        }
    },
    bulky=[
        "result.contracts.risk.distribution",
        "result.contracts.outcome.distribution",
        "result.contracts.outcome.weibull",
    ],
)

feature = Feature(job_kinds=[COMPARISON])
