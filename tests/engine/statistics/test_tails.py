import numpy as np
import pytest

from gaprisk.engine.statistics.allocation import Allocation
from gaprisk.engine.statistics.histogram import Histogram
from gaprisk.engine.statistics.tails import SampleTail, largest_needed


@pytest.mark.parametrize("chance", [0.001, 0.05, 0.5, 0.97])
def test_the_histogram_agrees_with_sorting(chance):
    values = np.random.default_rng(0).standard_t(4, 200_000) * (np.arange(200_000) % 4 > 0)
    histogram = Histogram.of(values, signed=True).tail(values.size)
    quantile = np.quantile(values, 1 - chance, method="inverted_cdf")
    value, error = histogram.quantile(chance)
    assert value == pytest.approx(quantile, abs=error / 2)
    mean, error = histogram.tail_mean(chance)
    assert mean == pytest.approx(quantile + np.maximum(values - quantile, 0).mean() / chance, abs=error / 20)


def test_the_histogram_keeps_atoms():
    histogram = Histogram.of(np.repeat([0.0, 0.3, 0.7], [90, 9, 1])).tail(100)
    assert [histogram.quantile(1 - level)[0] for level in (0.9, 0.95, 0.99, 0.995)] == pytest.approx(
        [0, 0.3, 0.3, 0.7]
    )
    assert histogram.tail_mean(0.2)[0] == pytest.approx(3.4 / 20)


def test_errors_allow_for_a_quantile_that_may_lie_across_a_gap():
    # The true chance of the loss 1 is just under 1%, so the true VaR is 0.1. This sample has it just over.
    sample = np.repeat([0.1, 1.0], [98_980, 1020])
    histogram = Histogram.of(sample).tail(sample.size)
    (quantile, quantile_error), (mean, mean_error) = histogram.quantile(0.01), histogram.tail_mean(0.01)
    assert quantile - 0.1 < 4.5 * quantile_error
    assert mean_error == pytest.approx(0.9 * np.sqrt(0.0102 * 0.9898 / 1e5) / 0.01)
    assert mean == 1


def test_the_errors_of_tail_figures_match_their_scatter():
    draws, runs = np.random.default_rng(0), []
    for _ in range(300):
        losses = np.maximum(draws.exponential(size=4000) + draws.normal(size=(2, 4000)) - 1, 0)
        book = losses.sum(axis=0)
        allocation = Allocation(book, 0.95, 2)
        allocation.add(slice(2), np.arange(4000), losses)
        figures = SampleTail.of(book).quantile(0.05), SampleTail.of(book).tail_mean(0.05)
        runs.append([*figures, np.array(allocation.figures())[:, 0]])
    values, errors = np.moveaxis(runs, 2, 0)
    assert errors.mean(axis=0) == pytest.approx(values.std(axis=0), rel=0.15)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9995])
def test_the_largest_values_of_many_samples_give_what_each_whole_sample_does(level):
    samples = np.random.default_rng(1).lognormal(size=(3, 1000))
    largest = SampleTail.of_largest(np.sort(samples)[:, ::-1][:, : largest_needed(level, 1000)], 1000)
    together = np.array([largest.quantile(1 - level), largest.tail_mean(1 - level)])
    for index, whole in enumerate(map(SampleTail.of, samples)):
        assert together[..., index] == pytest.approx(
            np.array([whole.quantile(1 - level), whole.tail_mean(1 - level)])
        )
