"""The price and the risk of capital guarantees. The names in `__all__` are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaprisk._public import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "Backtest",
    "Comparison",
    "Contract",
    "GapRisk",
    "Garch",
    "Gou",
    "History",
    "InputError",
    "JumpDiffusion",
    "Market",
    "MultiplierSearch",
    "NumericalError",
    "Option",
    "OptionChain",
    "OptionSettings",
    "PortfolioFund",
    "SimulatedSweep",
    "Simulation",
    "Sweep",
    "Valuation",
    "asset_risk",
    "backtest",
    "calibrate",
    "compare",
    "estimate_correlations",
    "find_multiplier",
    "fit_option_chain",
    "gap_risk",
    "portfolio_risk",
    "price_options",
    "simulate",
    "simulate_sweep",
    "simulate_with_spread",
    "sweep",
    "value_book",
]


def __getattr__(name: str) -> Any:
    # The engine takes seconds to import, which the command line should not wait for.
    if name not in __all__:
        raise AttributeError(f"module 'gaprisk' has no attribute {name!r}")
    return getattr(import_module("gaprisk._public"), name)


def __dir__() -> list[str]:
    return __all__
