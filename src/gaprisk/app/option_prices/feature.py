"""The route that prices European options."""

from fastapi import APIRouter

from gaprisk.app.core.problems import documented
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import Inputs, MarketRequest
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.spec import Number, field
from gaprisk.engine.pricing.option_prices import price_options
from gaprisk.engine.pricing.options import MAX_OPTIONS, Option, OptionPrices

router = APIRouter(tags=["analytics"], responses=documented({429: "Too many instant answers are under way."}))


class OptionPricesRequest(MarketRequest):
    """A model, a market with a constant rate or a curve, and the options to price."""

    spot: Number = field("The asset's price today, in money.", 100, ge=1e-12, le=1e15)
    options: list[Option] = field(
        "European calls and puts.",
        [{"type": "call", "strike": 100, "maturity": 1}, {"type": "put", "strike": 80, "maturity": 0.25}],
        min_length=1,
        max_length=MAX_OPTIONS,
    )


@router.post("/v1/analytics/option-prices", summary="Price European options")
async def option_prices(request: OptionPricesRequest, service: CurrentService) -> OptionPrices:
    """Risk-neutral prices and Black-Scholes implied volatilities, by Fourier integration."""

    def compute(inputs: Inputs) -> OptionPrices:
        model, market = inputs.model(request.model), inputs.market(request.market)
        return price_options(model, market, request.spot, request.options)

    return await service.instant(compute)


feature = Feature(routers=[router])
