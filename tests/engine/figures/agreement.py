"""When the product agrees with the plain simulator.

Some thousands of figures are compared, so each may be off by 5 standard errors: a right engine with other
random numbers should still pass.
"""

from math import hypot, sqrt

import numpy as np

ERRORS = 5


def at(result, path):
    for step in path.split("."):
        result = result[int(step)] if step.isdigit() else getattr(result, step)
    return result


def assert_figures(result, references, *, bias=0.0, noise=None):
    """`bias` is the share by which the simulator's own approximations may move a figure.

    With `noise`, the result's standard errors must be about that many times the simulator's.
    """
    misses = {}
    for path, (value, error) in references.items():
        figure = at(result, path)
        own_error = figure.standard_error or 0
        if abs(figure.value - value) > ERRORS * hypot(error, own_error) + (bias + 1e-9) * abs(value) + 1e-9:
            misses[path] = (
                f"{figure.value:.6g} ± {own_error:.2g}, but the simulator has {value:.6g} ± {error:.2g}"
            )
        elif figure.value == value and error:
            continue  # A quantile on an atom, which small batches of paths can miss.
        elif noise and not _is_plausible(path, own_error, noise * error, abs(value)):
            misses[path] = (
                f"its standard error is {own_error:.2g}, but the simulator's gives {noise * error:.2g}"
            )
    assert not misses, "\n".join(f"{path}: {miss}" for path, miss in misses.items())


def _is_plausible(path, error, expected, size):
    if path.endswith(("average_exposure", "turnover", "costs_paid")):
        # Plain CPPI takes these from a part of its paths.
        return expected / 1.5 - 1e-7 <= error <= 6 * expected + 1e-7
    if path.endswith("stdev"):
        # Its error rests on a fourth moment, which a single far path can double.
        return expected / 3 - 1e-7 <= error <= 3 * expected + 1e-7
    if "percentiles" in path or path.endswith("value_at_risk"):
        # Near an atom or a sharp peak, neither side knows the error of a quantile well.
        return expected / 2.5 - 1e-3 * size <= error <= 2.5 * expected + 1e-3 * size + 1e-7
    return expected / 1.5 - 1e-7 <= error <= 1.5 * expected + 1e-7


def assert_quantiles(levels, values, sample, paths):
    """Values taken from so many paths are the sample's quantiles at these levels, atoms allowed for."""
    levels = np.array(levels)
    slack = ERRORS * np.sqrt(levels * (1 - levels) * (1 / paths + 1 / sample.size))
    low, high = np.quantile(sample, np.clip([levels - 1.3 * slack, levels + slack], 0, 1))
    low[levels < 1.3 * slack], high[levels + slack > 1] = -np.inf, np.inf
    assert np.all((low - 1e-6 * abs(low) <= values) & (values <= high + 1e-6 * abs(high))), (
        low,
        values,
        high,
    )


def assert_histogram(distribution, sample, counted, paths=None, bias=0.0):
    """It has the law of the sample's `counted` values. `paths` is None for a method without noise."""
    edges, probabilities = np.array(distribution.edges), np.array(distribution.probabilities)
    assert np.all(np.diff(edges) > 0)
    assert len(probabilities) > 20
    # The end bins hold the far tails.
    expected = np.histogram(sample[counted], [-np.inf, *edges[1:-1], np.inf])[0] / sample.size
    weight = 1 / sample.size + (1 / paths if paths else 0)
    for ours, theirs in ((probabilities, expected), (probabilities.cumsum(), expected.cumsum())):
        # The root of a count has a deviation of ½, however small the count.
        assert np.all(
            abs(np.sqrt(ours) - np.sqrt(theirs))
            <= (ERRORS + 1) / 2 * sqrt(weight) + bias / 2 * np.sqrt(theirs)
        )
    if paths:
        binomial = np.sqrt(probabilities * (1 - probabilities) / paths)
        assert np.allclose(distribution.standard_errors, binomial, rtol=0.05, atol=1 / paths)
