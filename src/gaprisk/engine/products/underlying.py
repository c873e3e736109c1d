"""From the market's returns to those of a fund that follows it."""

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.numerics.elementary import exp, log
from gaprisk.engine.products.riders import Underlying

_WIPED_OUT = 1e-100  # a gross return of 0, whose logarithm can still be squared


def followed(
    underlying: Underlying, market: Floats, cash: Floats, dt: Floats, shocks: Floats | None = None
) -> Floats:
    """The underlying's log returns (periods, paths), from the market's and those of cash.

    `cash` and `dt` are (periods, paths or 1). `shocks` are the residual's Brownian increments.
    """
    log_returns, volatility = np.array(market, order="C"), underlying.residual_volatility
    if underlying.beta != 1:
        interest = np.broadcast_to((1 - underlying.beta) * np.exp(cash), market.shape)
        _mix(log_returns.reshape(-1), interest.flatten(), underlying.beta)
    if shocks is not None:
        log_returns += volatility * shocks
        log_returns -= volatility**2 / 2 * dt
    return log_returns


@lean_kernel
def _mix(log_returns: Floats, interest: Floats, beta: float) -> None:
    for i in range(log_returns.size):
        gross = interest[i] + beta * exp(log_returns[i])
        log_returns[i] = log(gross if gross > _WIPED_OUT else _WIPED_OUT)
