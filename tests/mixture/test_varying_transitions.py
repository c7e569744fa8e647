"""Transitions that vary by row, against a forward algorithm written out by hand."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

import pymc_torus as tor
from pymc_torus._distributions.markov_chain import ChainLogLikelihood
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from tests import simulate
from tests.mixture import zoo
from tests.mixture.test_hidden_markov import resultants, states

# Two series, out of order, with short and long gaps, empty rows and a missing cell.
INDEX = pd.MultiIndex.from_arrays([list("aabaababab"), [3, 0, 5, 1, 11, 6, 2, 9, 12, 10]], names=["site", "hour"])
TABLE = pd.DataFrame(zoo.angles()[:10], INDEX)
TABLE.iloc[[6, 5]] = np.nan
X = np.random.default_rng(0).normal(size=10)
BASE, SLOPES = np.log([[0.8, 0.2], [0.4, 0.6]]), np.array([[0.0, 1.5], [-2.0, 0.0]])


def matrices(x):
    return special.softmax(BASE + np.asarray(x)[:, None, None] * SLOPES, axis=-1)


def forward(densities, transition, index=INDEX):
    """Each row's log density given those before it, and its filtered probabilities."""
    scores, beliefs, before = np.zeros(len(index)), np.zeros(densities.shape), (None, None)
    for (series, time), i in sorted(zip(index, range(len(index)), strict=True)):
        if series != before[0]:
            belief = transition[i, [1, 0], [0, 1]] / transition[i, [1, 0], [0, 1]].sum()
        else:
            belief = belief @ np.linalg.matrix_power(transition[i], time - before[1])
        belief = belief * densities[i]
        scores[i], before = np.log(belief.sum()), (series, time)
        beliefs[i] = belief = belief / belief.sum()
    return scores, beliefs


def smoothed(densities, transition):
    """The probability of state 1 in each row, as the share of the likelihood that is left without state 0."""
    total = forward(densities, transition)[0].sum()
    rows = np.arange(len(densities))[:, None]
    return np.exp([forward(densities * ((rows != i) | [False, True]), transition)[0].sum() - total for i in rows])


@pytest.fixture(scope="module")
def known():
    with pm.Model() as model:
        logits = BASE + pm.Data("x", X)[:, None, None] * SLOPES + 0 * pm.Normal("nothing")
        tor.HiddenMarkov("theta", pt.special.softmax(logits, axis=-1), states(), observed=TABLE)
    densities = np.exp(pm.logp(states(), TABLE.to_numpy()[:, None]).eval())
    return model, simulate.fit(model, 10, tune=0, chains=1, compute_convergence_checks=False), densities


def test_the_density_the_states_and_the_scores_are_those_of_the_forward_algorithm(known):
    model, idata, densities = known
    scores, _ = forward(densities, matrices(X))
    point = {"nothing": np.array(0.0)}
    assert model.compile_logp([model["theta"]])(point) == pytest.approx(scores.sum())
    np.testing.assert_allclose(tor.log_predictive(idata, TABLE, progressbar=False), scores, atol=1e-6)
    np.testing.assert_allclose(
        tor.classify(idata, progressbar=False)[:, 1], smoothed(densities, matrices(X)), atol=3e-3
    )

    problem = Problem(model, claimable(model), find_likelihoods(model), point, {})
    problem.load_parameters(problem.read(point))
    _, log_scales = problem.terms[0]._weigh(problem.values)  # the sampler's own chain, with its nodes in the gaps
    assert log_scales.sum() + np.log(problem.terms[0].mixture.markov.evidence).sum() == pytest.approx(scores.sum())


def test_imputations_and_forecasts_follow_each_rows_own_matrix(known):
    model, idata, densities = known
    many, options = idata.isel(draw=np.zeros(1500, dtype=int)), {"random_seed": 1, "progressbar": False}
    second = smoothed(densities, matrices(X))[[5, 6]]
    filled = np.exp(1j * tor.impute(many, **options).values[0][:, [5, 6]]).mean(axis=0)
    assert np.abs(filled - np.column_stack([1 - second, second]) @ resultants()).max() < 0.06

    with pytest.raises(ValueError, match="covariates of the 2 coming rows"):
        tor.forecast(many, 2, series="a", **options)
    pm.set_data({"x": [3.0, -3.0]}, model)
    try:
        drawn = tor.forecast(many, 2, series="a", **options).values[0]
        with pytest.raises(ValueError, match="vary over 2 rows"):
            tor.log_predictive(idata, TABLE, progressbar=False)
    finally:
        pm.set_data({"x": X}, model)
    first = forward(densities, matrices(X))[1][8] @ matrices([3.0])[0]
    expected = np.array([first, first @ matrices([-3.0])[0]]) @ resultants()
    assert np.abs(np.exp(1j * drawn).mean(axis=0) - expected).max() < 0.06


def test_prior_draws_follow_each_rows_own_matrix():
    x, times = np.resize([1.0, -1.0, 0.0], 9000), pd.Index(np.cumsum(np.resize([1, 1, 3], 9000)), name="hour")
    apart = tor.TPN.dist([[-1.5], [1.5]], 20.0, [[1.0]])
    second = pm.draw(tor.HiddenMarkov.dist(matrices(x[::-1]), apart, times=times[::-1]), random_seed=1)[::-1, 0] > 0
    for value, step in [(1.0, 1), (-1.0, 1), (0.0, 3)]:
        stays = second[1:][second[:-1] & (x[1:] == value)]
        expected = np.linalg.matrix_power(matrices([value])[0], step)[1, 1]
        assert abs(stays.mean() - expected) < 4 * 0.5 / np.sqrt(stays.size)


@pytest.mark.parametrize("shapes", [[(6, 3, 3), (6, 3)], [(6, 3, 3), 3], [(3, 3), (6, 3)]])
def test_the_gradient(shapes):
    rng, steps = np.random.default_rng(0), np.array([0, 1, 5, 1, 0, 2])

    def function(log_densities, transition, initial):
        vectors = (pt.special.softmax(x, axis=-1) for x in (transition, initial))
        return ChainLogLikelihood()(log_densities, *vectors, steps)

    values = [rng.normal(size=shape) for shape in [(6, 3), *shapes]]
    pytensor.gradient.verify_grad(function, values, rng=rng, mode="FAST_COMPILE")


def test_matrices_for_other_rows_are_refused():
    with pm.Model(), pytest.raises(ValueError, match=r"shape \(2, 2\) or \(10, 2, 2\)"):
        tor.HiddenMarkov("theta", matrices(X[1:]), states(), observed=TABLE)
