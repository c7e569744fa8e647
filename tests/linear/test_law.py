"""A linear column's distribution, against SciPy."""

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from pymc_torus._distributions.linear.law import Law, draw_scores, normal_score
from pymc_torus._tape.engine import Evaluator

MEAN, SECOND = 3.0, {"normal": 2.0, "lognormal": 0.7, "gamma": 2.5, "weibull": 1.8}
FROZEN = {
    "normal": stats.norm(MEAN, 2.0),
    "lognormal": stats.lognorm(0.7, scale=MEAN * np.exp(-0.5 * 0.7**2)),
    "gamma": stats.gamma(2.5, scale=MEAN / 2.5),
    "weibull": stats.weibull_min(1.8, scale=MEAN / special.gamma(1 + 1 / 1.8)),
}
SCORE_ERROR = {"normal": 3e-4, "lognormal": 3e-4, "gamma": 4e-3, "weibull": 3e-4}  # as their docstrings state


def law_of(family, **others):
    return Law(family, MEAN, SECOND[family], **others).mapped(lambda x: np.full((1, 1), x))


def value(graph):
    return Evaluator({}, [graph])()[0]


@pytest.mark.parametrize("family", FROZEN)
def test_densities_scores_and_quantiles(family):
    zero, frozen, z = None if family == "normal" else 0.1, FROZEN[family], np.linspace(-1.2, 5, 30)
    law, p = law_of(family, zero=zero), zero or 0.0
    y = frozen.isf(special.ndtr(-z) / (1 - p))
    assert frozen.mean() == pytest.approx(MEAN)
    np.testing.assert_allclose(law.mapped(np.ravel).values_of(z), y, rtol=1e-8)
    graphs = law.mapped(pt.constant)
    np.testing.assert_allclose(value(graphs.scores(y))[:, 0], z, atol=SCORE_ERROR[family])
    expected = [*(frozen.logpdf(y) + np.log1p(-p)), np.log(zero) if zero else frozen.logpdf(0), 0.0]
    np.testing.assert_allclose(value(graphs.lone_log_densities(np.append(y, [0, np.nan])))[:, 0], expected)


def test_normal_scores():
    z = np.linspace(-8, 8, 2001)
    assert np.abs(value(normal_score(pt.constant(special.ndtr(z)), special.ndtr(-z))) - z).max() < 3e-4


@pytest.mark.parametrize(("shape", "error"), [(0.5, 0.035), (1.0, 0.013), (2.0, 0.004), (50.0, 0.004)])
def test_the_gammas_scores_are_as_good_as_stated(shape, error):
    z = np.linspace(-3, 4, 200)
    y = np.append(stats.gamma.ppf(special.ndtr(z), shape, scale=1 / shape), 1.0)
    law = Law("gamma", 1.0, shape).mapped(lambda x: pt.constant(np.full((1, 1), x)))
    assert np.abs(value(law.scores(y))[:, 0] - special.ndtri(stats.gamma.cdf(y, shape, scale=1 / shape))).max() < error


def test_a_memory_is_a_gaussian_copula_across_gaps_and_series():
    times, y = np.array([4, 0, 1, 5, 9, 100, 102]), np.array([2.0, 1.0, 1.5, np.nan, 6.0, 0.4, 0.9])
    order, steps, known = np.argsort(times), np.array([0, 1, 3, 1, 4, 0, 2]), ~np.isnan(y)
    corr = 0.8 ** abs(times[:, None] - times) * ((times[:, None] < 100) == (times < 100))
    z = special.ndtri(FROZEN["weibull"].cdf(y[known]))
    expected = stats.multivariate_normal(cov=corr[known][:, known]).logpdf(z) - stats.norm.logpdf(z).sum()
    found = value(law_of("weibull", lag=0.8).mapped(pt.constant).log_densities(y, order, steps))
    assert found.sum() == pytest.approx(expected + FROZEN["weibull"].logpdf(y[known]).sum(), abs=2e-3)


@pytest.mark.parametrize("before", [0.0, 0.7])
def test_the_next_values_probabilities_sum_to_one_and_a_calm_tends_to_last(before):
    grid = np.append(0, np.geomspace(1e-4, 25, 3000))
    y, law = np.column_stack([np.full(grid.size, before), grid]).ravel(), law_of("weibull", zero=0.1, lag=0.8)
    logs = value(law.mapped(pt.constant).log_densities(y, np.arange(y.size), np.resize([0, 1], y.size)))
    calm, *densities = np.exp(logs[1::2])
    assert calm + integrate.trapezoid(densities, grid[1:]) == pytest.approx(1, abs=1e-3)
    assert calm > 0.5 if before == 0 else 0.1 < calm < 0.5


@given(st.integers(0, 2**32 - 1))
def test_drawn_scores_have_the_conditional_mean_and_covariance(seed):
    class Noise:
        """Gives one chosen vector for the standard normals, so that the draw's linear map can be read off."""

        def __init__(self, vector):
            self.standard_normal = lambda _: vector

    rng = np.random.default_rng(seed)
    steps, lag, scores = rng.integers(4, size=8) * (np.arange(8) > 0), rng.uniform(-0.9, 0.9), rng.normal(size=8)
    gaps, times, series = rng.random(8) < 0.6, np.cumsum(steps), np.cumsum(steps == 0)
    corr = lag ** abs(times[:, None] - times) * (series[:, None] == series)
    gain = corr[gaps][:, ~gaps] @ np.linalg.inv(corr[~gaps][:, ~gaps])
    given_ = np.where(gaps, np.nan, scores)
    mean, *moved = (draw_scores(given_, np.array(lag), steps, Noise(x))[gaps] for x in np.eye(9)[:, 1:])
    np.testing.assert_allclose(mean, gain @ scores[~gaps], atol=1e-9)
    root = np.array(moved) - mean
    np.testing.assert_allclose(root.T @ root, corr[gaps][:, gaps] - gain @ corr[~gaps][:, gaps], atol=1e-9)
