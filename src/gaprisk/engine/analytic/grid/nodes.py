"""Where the grid has its nodes. The state x is the cushion in units of the floor."""

from math import inf, log, sqrt

import numpy as np

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.dynamics import Dynamics

# The range of log x, below today's and above the highest mean.
_BELOW, _ABOVE = 23.0, 19.0


def place_nodes(fund: PlainCppi, dynamics: Dynamics, start: float, fineness: int) -> Floats:
    """Rising states, crowded near today's and near the cap. The first stands for a cushion of almost 0.

    Doubling `fineness` halves every gap in log x.
    """
    count, law = dynamics.expected_jumps(1.0), dynamics.jumps
    leverage = min(fund.multiplier, fund.cap * (1 + 1 / start))
    total_volatility = leverage * sqrt((dynamics.volatility**2 + count * law.moment(2)) * fund.maturity)
    excess = fund.drift(dynamics) + count * (law.mean_return - dynamics.compensator) - fund.reserve_yield
    growth = min(max(min(fund.multiplier, fund.cap) * excess * fund.maturity, 0), 30)
    inflow = 0.0 if fund.proportional else abs(fund.reserve_yield - fund.rate) * fund.maturity

    # Each focus is a place in log x, a width, and a number of nodes per e-fold of distance from it.
    anchor = log(start)
    focuses = [(anchor, min(max(total_volatility, 0.02), 3), 7.0)]
    diffusion = leverage * dynamics.volatility * sqrt(fund.maturity)
    if diffusion < min(total_volatility / 4, 0.15):
        # Paths with no jump stay close together.
        focuses.append((anchor, 0.15, 14.0))
    if fund.held:
        focuses.append((anchor, 1.0, 7.0))
    if inflow > start:
        focuses.append((log(inflow), 1.0, 4.0))
    low, high = anchor - _BELOW, log(start + inflow) + growth + _ABOVE
    if fund.cap < inf:
        anchor = log(fund.cap / (fund.multiplier - fund.cap))
        focuses.append((anchor, 0.15, 4.0))
        low, high = min(low, anchor - 5), max(high, anchor + 13, 13)

    def position(logs: Floats) -> Floats:
        return 2 * logs + sum(weight * np.arcsinh((logs - at) / width) for at, width, weight in focuses)

    # A node lies on the kink where the cap begins to bind, so that the error falls evenly.
    first, origin, last = position(np.array([low, anchor, high]))
    wanted = origin + np.arange(int((first - origin) * fineness), int((last - origin) * fineness)) / fineness
    trial = np.linspace(low, high, 8192)
    logs = np.interp(wanted, position(trial), trial)
    for _ in range(2):
        density = 2 + sum(weight / np.hypot(logs - at, width) for at, width, weight in focuses)
        logs -= (position(logs) - wanted) / density
    return np.exp(np.append(logs[0] - 14, logs))
