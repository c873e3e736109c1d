"""Where each public name lives. `gaprisk` imports this on first use."""

# ruff: noqa: F401
from gaprisk.client.client import Client
from gaprisk.client.errors import (
    AccessError,
    ConflictError,
    InvalidRequestError,
    JobError,
    NotFoundError,
    ServiceError,
    UnavailableError,
)
from gaprisk.engine.calibration.history.correlations import estimate_correlations
from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.calibration.options.fit import fit_option_chain
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.market.history import History
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.market.rates import Curve
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.pricing.option_prices import price_options
from gaprisk.engine.pricing.options import Option
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.asset_risk import asset_risk
from gaprisk.engine.risk.backtest.request import Backtest
from gaprisk.engine.risk.backtest.run import backtest
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.run import value_book
from gaprisk.engine.risk.comparison import Comparison, compare
from gaprisk.engine.risk.fee_spread import simulate_with_spread
from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from gaprisk.engine.risk.instant.multiplier import MultiplierSearch, find_multiplier
from gaprisk.engine.risk.instant.sweep import Sweep, sweep
from gaprisk.engine.risk.model_comparison import ModelComparison, compare_models
from gaprisk.engine.risk.multiplier import SimulatedMultiplierSearch, simulate_multiplier
from gaprisk.engine.risk.portfolio import Fund, portfolio_risk
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.risk.sweep import SimulatedSweep, simulate_sweep
from gaprisk.engine.simulation.request import Simulation
from gaprisk.notebook.readers import Book, DataWarning, read_book, read_chain, read_curve, read_history

PortfolioFund = Fund
