"""The backtest job: it finds the prices and the rates, and hands them to the engine."""

from gaprisk.app.backtests.schemas import BacktestRequest, RateDataset
from gaprisk.app.datasets import store
from gaprisk.app.jobs.inputs import CalibratedModel, Inputs
from gaprisk.app.jobs.kinds import Work
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.history import History
from gaprisk.engine.risk.backtest.rates import PastMarket, RateHistory
from gaprisk.engine.risk.backtest.request import Backtest, BacktestOptions
from gaprisk.engine.risk.backtest.run import Backtester
from gaprisk.files.options import Kind

_RATE = "/market/rate"
# These tell of evenly spaced observations, as a fit takes them. A replay follows the dates.
_ONLY_FOR_FITS = ("long_gap", "irregular_dates")
_HINDSIGHT = Caveat(
    code="model_may_look_ahead",
    message="One calibration prices the calls at every start. If its data run past a start, the price holds "
    "what was not known then.",
)


def freeze(request: BacktestRequest, inputs: Inputs) -> BacktestRequest:
    if isinstance(request.data, store.DatasetReference):
        request = request.replace(data=store.pin(inputs, request.data, store.ASSET_SERIES))
    if isinstance(request.market.rate, RateDataset):
        rate = store.pin(inputs, request.market.rate, store.RATE_SERIES, _RATE)
        request = request.replace(market=request.market.replace(rate=rate))
    work(request, inputs)
    return request


def work(request: BacktestRequest, inputs: Inputs) -> Work:
    data, rate, fitted = request.data, request.market.rate, request.out_of_sample is not None
    if isinstance(data, store.DatasetReference):
        data = _history(inputs, data, store.ASSET_SERIES, "/data", fitted=fitted)
    else:
        inputs.warnings += store.inline_warnings(data)
    if isinstance(rate, RateDataset):
        past = _history(inputs, rate, store.RATE_SERIES, _RATE, fitted=False)
        if rate.delay_days and past.dates is None:
            raise InputError(f"{_RATE}/delay_days", "This dataset has no dates. Leave the delay out.")
        rate = RateHistory(rates=past.rates or (), dates=past.dates, delay_days=rate.delay_days)
    if isinstance(request.model, CalibratedModel):
        inputs.warnings.append(_HINDSIGHT)
    question = Backtest(
        **{name: getattr(request, name) for name in BacktestOptions.model_fields},
        data=data,
        market=PastMarket(**{**dict(request.market), "rate": rate}),
        model=request.model and inputs.model(request.model, priced=False),
    )
    return Backtester(question).run


def _history(
    inputs: Inputs, reference: store.DatasetReference, kinds: tuple[Kind, ...], pointer: str, *, fitted: bool
) -> History:
    history, warnings = store.load_history(inputs, reference, kinds, pointer)
    inputs.warnings += [each for each in warnings if fitted or each.code not in _ONLY_FOR_FITS]
    return history
