"""The VaR of a portfolio of funds, and the best weights under a limit on it (Emenogu, 6.1).

VaR² = Σᵢ Σⱼ ρᵢⱼ wᵢ VaRᵢ wⱼ VaRⱼ. This is exact for normal returns of mean 0, and a rule of thumb otherwise.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.engine.core.spec import Floats, Fraction, Number, Spec, field

_ROUNDING = 1e-6


class Fund(Spec):
    """One fund's figures. All funds share one horizon and one level."""

    name: str | None = field("Your own name for it.", "Event driven", default=None)
    expected_return: Number = field("Over the horizon, as a decimal.", 0.006, ge=-1, le=1e6)
    value_at_risk: Fraction = field("As a decimal of the fund's value.", 0.05)


class Holding(Result):
    """One fund's part in the portfolio."""

    name: str | None = field("As in the request.", "Event driven")
    weight: float = field("Its share of the portfolio, as a decimal.", 0.4)
    expected_return: Estimate = field("The fund's own, over the horizon, as a decimal.", {"value": 0.006})
    value_at_risk: Estimate = field("The fund's own, as a decimal of its value.", {"value": 0.05})
    contribution: Estimate = field(
        "Its part of the portfolio's value at risk, in that unit. The parts sum to it.", {"value": 0.017}
    )


class PortfolioRisk(Result):
    """A portfolio's expected return and value at risk."""

    expected_return: Estimate = field("Over the horizon, as a decimal.", {"value": 0.005})
    value_at_risk: Estimate = field("As a decimal of the portfolio's value.", {"value": 0.03})
    undiversified_value_at_risk: Estimate = field(
        "The same if all correlations were 1, as a decimal.", {"value": 0.038}
    )
    funds: list[Holding] = field("In the order of the request.", [])
    correlations: list[list[float]] = field("Those used: a row for each fund.", [[1, 0.4], [0.4, 1]])
    warnings: list[Caveat] = field("Reasons to doubt the figures.", [])


def portfolio_risk(
    funds: Sequence[Fund],
    correlations: Sequence[Sequence[float]],
    *,
    weights: Sequence[float] | None = None,
    max_value_at_risk: float | None = None,
) -> PortfolioRisk:
    """The figures at these weights, or at the long-only weights that earn most within a VaR limit."""
    returns = np.array([fund.expected_return for fund in funds])
    risks = np.array([fund.value_at_risk for fund in funds])
    root = _root(correlations, len(funds)) * risks
    if weights is not None and max_value_at_risk is None:
        shares = _checked(weights, len(funds))
    elif weights is None and max_value_at_risk is not None:
        shares = _best_weights(returns, root, max_value_at_risk)
    else:
        raise InputError("/weights", "Give either weights, or max_value_at_risk to have them chosen.")
    total = float(np.linalg.norm(root @ shares))
    parts = shares * (root.T @ root @ shares) / total if total > 0 else 0 * shares
    return PortfolioRisk(
        expected_return=Estimate(value=returns @ shares),
        value_at_risk=Estimate(value=total),
        undiversified_value_at_risk=Estimate(value=risks @ shares),
        funds=[
            Holding(
                name=fund.name,
                weight=share,
                expected_return=Estimate(value=fund.expected_return),
                value_at_risk=Estimate(value=fund.value_at_risk),
                contribution=Estimate(value=part),
            )
            for fund, share, part in zip(funds, shares, parts, strict=True)
        ],
        correlations=[list(row) for row in correlations],
        warnings=[],
    )


def _checked(weights: Sequence[float], count: int) -> Floats:
    shares = np.array(weights, dtype=float)
    if len(shares) != count:
        raise InputError("/weights", f"Give one weight for each of the {count} funds.")
    if shares.min() < 0:
        raise InputError(
            f"/weights/{shares.argmin()}", "A short position has another VaR. Give no weight under 0."
        )
    if not abs(shares.sum() - 1) <= 1e-3:
        raise InputError("/weights", f"The weights sum to {shares.sum():.6g}. Give decimals that sum to 1.")
    return shares


def _root(correlations: Sequence[Sequence[float]], count: int) -> Floats:
    """R such that RᵀR is the matrix of correlations."""
    if len(correlations) != count or any(len(row) != count for row in correlations):
        raise InputError("/correlations", f"Give {count} rows of {count} numbers: one for each fund.")
    matrix = np.array(correlations, dtype=float)
    for wrong, detail in (
        (np.diag(np.diag(matrix) - 1), "A fund's correlation with itself must be 1."),
        (matrix - matrix.T, "The matrix must be symmetric."),
    ):
        for row, column in np.argwhere(np.abs(wrong) > _ROUNDING):
            raise InputError(f"/correlations/{row}/{column}", detail)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING:
        raise InputError(
            "/correlations",
            f"No funds can have these correlations: the matrix has the eigenvalue {values[0]:.3g}. Estimate "
            "all pairs over the same dates, and round them less.",
        )
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _best_weights(returns: Floats, root: Floats, limit: float) -> Floats:
    """The least VaR rises with the return that is asked for, so bisect on that return."""
    unit, spread = np.abs(root).max() or 1.0, np.ptp(returns) or 1.0

    def safest(target: float | None) -> Floats:
        # Both conditions are free of scale, so the sum of the weights only has to be kept from 0.
        earns = 0 * returns if target is None else 1e5 * (returns - target) / spread
        rows = np.vstack([root / unit, earns, np.ones_like(returns)])
        shares = nnls(rows, np.eye(len(rows))[-1], maxiter=50 * len(rows))[0]
        return shares / shares.sum()

    def within(shares: Floats) -> bool:
        return bool(np.linalg.norm(root @ shares) <= limit + 1e-12 * unit)

    best = safest(None)
    if not within(best):
        least = np.linalg.norm(root @ best)
        raise InputError("/max_value_at_risk", f"No weights meet this limit: the least VaR is {least:.6g}.")
    low, high = float(returns @ best), float(returns.max())
    for step in range(45):
        target = high if step == 0 else (low + high) / 2
        if within(shares := safest(target)):
            best, low = shares, target
        else:
            high = target
        if low >= high:
            break
    best = np.where(best > 1e-9, best, 0.0)
    return best / best.sum()
