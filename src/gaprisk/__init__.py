"""The price and the risk of capital guarantees. The names in `__all__` are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaprisk._public import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "AccessError",
    "Backtest",
    "Book",
    "Client",
    "Comparison",
    "ConflictError",
    "Contract",
    "Curve",
    "DataWarning",
    "GapRisk",
    "Garch",
    "Gou",
    "History",
    "InputError",
    "InvalidRequestError",
    "JobError",
    "JumpDiffusion",
    "Market",
    "ModelComparison",
    "MultiplierSearch",
    "NotFoundError",
    "NumericalError",
    "Option",
    "OptionChain",
    "OptionSettings",
    "PortfolioFund",
    "ServiceError",
    "SimulatedMultiplierSearch",
    "SimulatedSweep",
    "Simulation",
    "Sweep",
    "UnavailableError",
    "Valuation",
    "asset_risk",
    "backtest",
    "calibrate",
    "compare",
    "compare_models",
    "estimate_correlations",
    "find_multiplier",
    "fit_option_chain",
    "gap_risk",
    "portfolio_risk",
    "price_options",
    "read_book",
    "read_chain",
    "read_curve",
    "read_history",
    "simulate",
    "simulate_multiplier",
    "simulate_sweep",
    "simulate_with_spread",
    "sweep",
    "value_book",
]


def __getattr__(name: str) -> Any:
    # The engine takes seconds to import, which the command line should not wait for.
    if name not in __all__:
        raise AttributeError(f"module 'gaprisk' has no attribute {name!r}")
    thing = getattr(import_module("gaprisk._public"), name)
    return globals().setdefault(name, import_module("gaprisk.notebook.publishing").published(thing))


def __dir__() -> list[str]:
    return __all__
