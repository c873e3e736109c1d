"""A request's fields as a user has them, put in the form that the engine and the API take."""

import os
from typing import Any

from gaprisk.engine.calibration.history.fitting import RATE_FAMILIES
from gaprisk.engine.market.history import History, is_labelled
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.risk.backtest.rates import RateHistory
from gaprisk.notebook.readers import Book, book_in, chain_in, history_in
from gaprisk.notebook.sources import Source, inherited, is_fit, model_of, noted


def converted(fields: dict[str, Any]) -> dict[str, Any]:
    """Fits become their models, and files and pandas objects what they hold. The rest is left alone."""
    return {name: _converted(name, value, fields) for name, value in fields.items()}


def _is_table(value: Any) -> bool:
    return is_labelled(value) or isinstance(value, str | os.PathLike | bytes) or hasattr(value, "to_pandas")


def _is_one_series(value: Any) -> bool:
    return is_labelled(value) or isinstance(value, History | os.PathLike)


def _converted(name: str, value: Any, fields: dict[str, Any]) -> Any:
    if name == "data" and isinstance(value, list | tuple) and value and _is_one_series(value[0]):
        return [_converted(name, each, fields) for each in value]
    if name == "data" and (_is_table(value) or isinstance(value, list | tuple) or hasattr(value, "tolist")):
        return history_in(value, "rates" if fields.get("family") in RATE_FAMILIES else "prices")[0]
    if name == "chain" and not isinstance(value, OptionChain):
        return chain_in(value)[0]
    if name == "contracts" and (_is_table(value) or isinstance(value, Book)):
        return (value if isinstance(value, Book) else book_in(value)).contracts
    if name == "rate" and (past := _past_rates(value)):
        return past
    if is_fit(value) and name != "fit":
        return model_of(value)
    if isinstance(value, dict) and name != "data":
        return converted(value)
    if isinstance(value, list | tuple) and value and (name != "contracts" and not _is_plain(value[0])):
        return [_converted("", each, fields) for each in value]
    return value


def _is_plain(value: Any) -> bool:
    return not (isinstance(value, dict) or is_fit(value) or hasattr(value, "model_dump"))


def _past_rates(value: Any) -> RateHistory | None:
    """For a backtest, from a Series or a History. Each rate keeps its own date."""
    fields: dict[str, Any] = {}
    if isinstance(value, dict) and is_labelled(value.get("rates")) and value.get("dates") is None:
        fields, value = value, History(rates=value["rates"])
    elif is_labelled(value):
        value = history_in(value, "rates")[0]
    if not isinstance(value, History) or value.rates is None:
        return None
    past = RateHistory(**fields | {"rates": value.rates, "dates": value.dates})
    return noted(past, Source(tuple(inherited(value))))
