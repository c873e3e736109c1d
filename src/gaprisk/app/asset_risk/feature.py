"""The routes for an asset's and a portfolio's risk."""

from typing import Annotated

from fastapi import APIRouter, Body
from fastapi.openapi.models import Example

from gaprisk.app.asset_risk.schemas import AssetRiskRequest, PortfolioRequest
from gaprisk.app.datasets import store
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.service import CurrentService
from gaprisk.engine.calibration.history.correlations import estimate_correlations
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.history import MAX_OBSERVATIONS
from gaprisk.engine.risk.asset_risk import AssetRisk, asset_risk
from gaprisk.engine.risk.portfolio import Fund, PortfolioRisk, portfolio_risk

router = APIRouter(prefix="/v1/analytics", tags=["analytics"])

_PORTFOLIO = {
    "funds": [
        {"name": "Event driven", "expected_return": 0.006, "value_at_risk": 0.05},
        {"name": "Market neutral", "expected_return": 0.004, "value_at_risk": 0.02},
    ],
    "correlations": [[1, 0.4], [0.4, 1]],
}
_EXAMPLES = {
    "The best weights within a limit": Example(value={**_PORTFOLIO, "max_value_at_risk": 0.03}),
    "Given weights": Example(value={**_PORTFOLIO, "weights": [0.5, 0.5]}),
}


@router.post("/asset-risk", summary="The VaR and expected shortfall of the asset's return")
async def measure_asset_risk(body: AssetRiskRequest, service: CurrentService) -> AssetRisk:
    """Over any horizon, beside the figures of a normal log return with the same mean and deviation."""

    def compute(inputs: Inputs) -> AssetRisk:
        market = inputs.market(body.market) if body.market else None
        return asset_risk(inputs.model(body.model, priced=False), body.horizon, body.levels, market)

    return await service.instant(compute)


@router.post("/portfolio-risk", summary="The VaR of several funds, or their best weights within a limit")
async def measure_portfolio_risk(
    body: Annotated[PortfolioRequest, Body(openapi_examples=_EXAMPLES)], service: CurrentService
) -> PortfolioRisk:
    """The funds' VaRs are added up by their correlations, as standard deviations would be."""

    def compute(inputs: Inputs) -> PortfolioRisk:
        funds = [_fund(body, index, inputs) for index in range(len(body.funds))]
        matrix = _correlations(body, inputs) if body.correlations is None else body.correlations
        return portfolio_risk(funds, matrix, weights=body.weights, max_value_at_risk=body.max_value_at_risk)

    return await service.instant(compute)


def _correlations(body: PortfolioRequest, inputs: Inputs) -> list[list[float]]:
    histories, size = [], 0
    for index, fund in enumerate(body.funds):
        assert fund.data
        history, warnings = store.load_history(inputs, fund.data, store.ASSET_SERIES, f"/funds/{index}/data")
        if (size := size + history.observations) > MAX_OBSERVATIONS:
            raise InputError(
                "/funds", f"The data hold over {MAX_OBSERVATIONS:,} returns. Give shorter windows."
            )
        histories.append(history)
        inputs.warnings += [
            Caveat(code=each.code, message=f"Fund {index}: {each.message}") for each in warnings
        ]
    try:
        estimate = estimate_correlations(histories)
    except InputError as error:
        place = error.pointer.removeprefix("/data")
        raise InputError(f"/funds{place}/data" if place else "/funds", error.detail) from error
    inputs.warnings += estimate.warnings
    return estimate.matrix


def _fund(body: PortfolioRequest, index: int, inputs: Inputs) -> Fund:
    fund, pointer = body.funds[index], f"/funds/{index}/model"
    if fund.model is None or body.horizon is None:
        return Fund(**fund.model_dump(exclude={"model", "data"}))
    model = inputs.model(fund.model, pointer, priced=False)
    try:
        risk = asset_risk(
            model, body.horizon, [body.level], inputs.market(body.market) if body.market else None
        )
    except InputError as error:
        own = {"/model": pointer, "/levels": "/level"}
        raise InputError(own.get(error.pointer, error.pointer), error.detail) from error
    value_at_risk = risk.tail[0].value_at_risk.value
    if value_at_risk < 0 or risk.expected_return is None or risk.expected_return.value > 1e6:
        raise InputError(
            pointer,
            "Over this horizon the fund gains even at its VaR, or its mean explodes, so its risk cannot be "
            "added up. Use a shorter horizon or a higher level.",
        )
    inputs.warnings += [
        Caveat(code=each.code, message=f"Fund {index}: {each.message}") for each in risk.warnings
    ]
    expected = risk.expected_return.value if fund.expected_return is None else fund.expected_return
    return Fund(name=fund.name, expected_return=expected, value_at_risk=value_at_risk)


feature = Feature(routers=[router])
