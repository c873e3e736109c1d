"""Where each public name lives. `gaprisk` imports this on first use."""

# ruff: noqa: F401
from gaprisk.engine.analytics.asset_risk import asset_risk
from gaprisk.engine.analytics.gap_risk import GapRisk, gap_risk
from gaprisk.engine.analytics.multiplier import MultiplierSearch, find_multiplier
from gaprisk.engine.analytics.option_prices import price_options
from gaprisk.engine.analytics.options import Option
from gaprisk.engine.analytics.portfolio import Fund, portfolio_risk
from gaprisk.engine.analytics.simulated_sweep import SimulatedSweep, simulate_sweep
from gaprisk.engine.analytics.sweep import Sweep, sweep
from gaprisk.engine.backtest.request import Backtest
from gaprisk.engine.backtest.run import backtest
from gaprisk.engine.book.request import Valuation
from gaprisk.engine.book.run import value_book
from gaprisk.engine.calibration.fitting import calibrate
from gaprisk.engine.calibration.history import History
from gaprisk.engine.calibration.options.chain import OptionChain
from gaprisk.engine.calibration.options.fit import fit_option_chain
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.contracts.contract import Contract
from gaprisk.engine.errors import InputError, NumericalError
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.models.market import Market
from gaprisk.engine.simulation.comparison import Comparison, compare
from gaprisk.engine.simulation.request import Simulation
from gaprisk.engine.simulation.run import simulate

PortfolioFund = Fund
