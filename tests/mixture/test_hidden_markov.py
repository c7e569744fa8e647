"""The hidden Markov model, against sums over every path."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import pymc_torus as tor
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._distributions.markov_chain import ChainLogLikelihood, stationary
from tests import simulate
from tests.mixture import zoo

TRANSITION = np.array([[0.9, 0.1], [0.3, 0.7]])
STATIONARY = np.array([0.75, 0.25])
# Two series, out of order, with gaps, an empty row and a missing cell.
INDEX = pd.MultiIndex.from_tuples([("a", 3), ("a", 0), ("b", 5), ("a", 1), ("a", 9), ("b", 6), ("a", 2)])
SMALL = pd.DataFrame(zoo.angles()[:7], INDEX)


def states():
    return tor.TPN.dist(zoo.CENTRES, 2.0, zoo.CORR)


@cache
def resultants():
    """Of each state's angles."""
    rng = np.random.default_rng(0)
    tables = [simulate.tpn(rng, 20000, mu, 2.0, corr) for mu, corr in zip(zoo.CENTRES, zoo.CORR, strict=True)]
    return np.exp(1j * np.array(tables)).mean(axis=1)


def paths(table):
    """Every path through the rows, and the log density of the table with each."""
    densities = pm.logp(states(), table.to_numpy()[:, None]).eval()
    every = np.array(list(product(range(2), repeat=len(table))))
    logs = densities[np.arange(len(table)), every].sum(axis=1)
    for series in "ab":
        rows = sorted((time, i) for i, (name, time) in enumerate(table.index) if name == series)
        logs += np.log(STATIONARY[every[:, rows[0][1]]])
        for (earlier, i), (later, j) in pairwise(rows):
            logs += np.log(np.linalg.matrix_power(TRANSITION, later - earlier)[every[:, i], every[:, j]])
    return every, logs


@pytest.fixture(scope="module")
def known():
    """A fit in which the chain and its states are known."""
    with pm.Model() as model:
        tor.HiddenMarkov("theta", TRANSITION + 0 * pm.Normal("nothing"), states(), observed=SMALL)
    return model, simulate.fit(model, 10, tune=0, chains=1, compute_convergence_checks=False)


def test_the_density_the_states_and_the_scores_are_sums_over_paths(known):
    model, idata = known
    every, logs = paths(SMALL)
    total = special.logsumexp(logs)
    assert model.compile_logp([model["theta"]])({"nothing": np.array(0.0)}) == pytest.approx(total)
    assert tor.log_predictive(idata, SMALL, progressbar=False).sum() == pytest.approx(total)
    np.testing.assert_allclose(tor.classify(idata, progressbar=False)[:, 1], special.softmax(logs) @ every, atol=1e-3)

    alone = tor.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)["theta"].values[0, 0]
    for i in (0, 2):  # LOO needs each row given all the others
        without = SMALL.copy()
        without.iloc[i] = np.nan
        assert alone[i] == pytest.approx(total - special.logsumexp(paths(without)[1]))


def test_forecasts_go_on_from_the_last_state_of_the_series_asked_for(known):
    _, idata = known
    many = idata.isel(draw=np.zeros(1500, dtype=int))
    history = pd.DataFrame(np.repeat(zoo.CENTRES + np.array([[-0.6], [0.6]]), 2, axis=0), [list("aabb"), [0, 1, 0, 1]])
    shares = tor.classify(idata, history, progressbar=False).values
    for series, last in [("a", 1), ("b", 3)]:
        drawn = tor.forecast(many, 3, history, series=series, random_seed=1, progressbar=False)
        assert drawn["time"].values.tolist() == [2, 3, 4]
        expected = [shares[last] @ np.linalg.matrix_power(TRANSITION, h) @ resultants() for h in (1, 2, 3)]
        assert np.abs(np.exp(1j * drawn.values[0]).mean(axis=0) - expected).max() < 0.06


def test_cross_validation_forecasts_each_row_from_the_true_rows_before_it(known):
    _, idata = known
    fitted = Fitted(idata.isel(draw=np.zeros(1500, dtype=int)), None)
    likelihood, rng = fitted.likelihood(None), np.random.default_rng(0)
    assert [np.flatnonzero(fold.any(axis=1)).tolist() for fold in likelihood.folds(3, rng)] == [[1, 3], [0, 6], [2, 5]]

    whole = pd.DataFrame(np.tile(zoo.CENTRES[0] - 0.6, (7, 1)), INDEX)
    whole.iloc[6] = zoo.CENTRES[1] + 0.6  # the row before row 0
    held = np.zeros(whole.shape, dtype=bool)
    held[[6, 0]] = True
    tables = likelihood.predict_held_out(fitted.draws, likelihood.match(whole), held, rng)
    drawn = np.array([table[0] for table in tables])
    expected = tor.classify(idata, whole.iloc[[1, 3, 6]], progressbar=False).values[-1] @ TRANSITION @ resultants()
    assert np.abs(np.exp(1j * drawn).mean(axis=0) - expected).max() < 0.06


def test_prior_draws_follow_the_chain_on_its_clock():
    times = pd.Index(np.cumsum(np.resize([1, 1, 3], 6000))[::-1], name="hour")
    table = pm.draw(
        tor.HiddenMarkov.dist(TRANSITION, tor.TPN.dist([[-1.5], [1.5]], 20.0, [[1.0]]), times=times), random_seed=1
    )
    second, steps = table[::-1, 0] > 0, np.diff(times[::-1])
    for step in (1, 3):
        stays = second[1:][second[:-1] & (steps == step)]
        assert abs(stays.mean() - np.linalg.matrix_power(TRANSITION, step)[1, 1]) < 4 * 0.5 / np.sqrt(stays.size)


def test_the_gradient():
    rng, steps = np.random.default_rng(0), np.array([0, 1, 5, 1, 0, 2])

    def function(log_densities, transition, initial):
        vectors = (pt.special.softmax(x, axis=-1) for x in (transition, initial))
        return ChainLogLikelihood()(log_densities, *vectors, steps)

    pytensor.gradient.verify_grad(function, [rng.normal(size=shape) for shape in [(6, 3), (3, 3), 3]], rng=rng)


@given(st.integers(0, 2**32 - 1))
def test_the_stationary_distribution_keeps_tiny_probabilities(seed):
    transition = special.softmax(np.random.default_rng(seed).normal(0, 30, (4, 4)), axis=1)
    weights = _stationary(transition)
    np.testing.assert_allclose(weights @ transition, weights, rtol=1e-12)


_matrix = pt.matrix(shape=(4, 4))
_stationary = pytensor.function([_matrix], stationary(_matrix), mode="FAST_COMPILE")


def simulated(rng, rows):
    labels = [0]
    for level in rng.random(rows - 1):
        labels.append(int(level < TRANSITION[labels[-1], 1]))
    table = simulate.tpn(rng, rows, 1.5 * zoo.CENTRES[labels], 3.0, np.eye(2))
    return pd.DataFrame(table, pd.date_range("2020", periods=rows, freq="2h"), ["wind", "wave"]), np.array(labels)


@pytest.mark.slow
def test_the_ready_made_model_finds_the_chain_across_a_gap_of_years():
    table, labels = simulated(np.random.default_rng(1), 600)
    table.index = table.index.where(np.arange(600) < 300, table.index + pd.Timedelta(days=3650))
    hidden = table.copy()
    hidden.iloc[5::10] = np.nan
    idata = simulate.fit(tor.build_model(hidden, serial=True, components=2), 300, tune=100)
    simulate.assert_recovers(idata, "transition", TRANSITION)
    simulate.assert_recovers(idata, "weight", STATIONARY)
    simulate.assert_recovers(idata, "dwell", 2 / np.array([0.1, 0.3]))
    fitted = Fitted(idata, None)
    assert "mean stay, in hours" in " ".join(fitted.likelihood(None).notes(fitted.draws))

    # A row with no cell is known only from the rows on both sides.
    inside = np.flatnonzero((np.arange(599) % 10 == 5) & (np.roll(labels, 1) + np.roll(labels, -1) == 2)[:-1])
    assert tor.classify(idata, draws=20, progressbar=False).values[inside, 1].mean() > 0.8
    filled = tor.impute(idata, draws=20, random_seed=1, progressbar=False).values[:, :, inside, 0]
    assert np.cos(filled - 1.8).mean() > 0.7


def test_a_chain_with_forbidden_moves_finds_its_change_point():
    table = simulate.tpn(np.random.default_rng(0), 40, np.repeat([[2.0], [-1.0]], [25, 15], axis=0), 5.0, np.eye(1))
    with pm.Model() as model:
        leave = pm.Beta("leave", 1, 5)
        components = tor.TPN.dist(tor.CircularUniform("mu", shape=(2, 1)), 5.0, np.eye(1))
        tor.HiddenMarkov("theta", pt.stack([[1.0, 0.0], [leave, 1 - leave]]), components, [0, 1], observed=table)
    idata = simulate.fit(model, 50, tune=0, compute_convergence_checks=False)
    simulate.assert_recovers(idata, "mu", [[-1.0], [2.0]], angle=True)


@pytest.mark.slow
def test_auto_finds_two_states():
    table, _ = simulated(np.random.default_rng(2), 500)
    idata = simulate.fit(tor.build_model(table, serial=True, components="auto"), 200, tune=100)
    assert np.mean(idata["posterior"]["n_components"] == 2) > 0.5
    assert np.abs(idata["posterior"]["weight"].mean(("chain", "draw"))[:2] - STATIONARY).max() < 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: (np.eye(3), states()), r"must have shape \(2, 2\)"),
        (lambda: (np.ones((2, 2)), states()), "sum to 1"),
        (lambda: (np.eye(2), states()), "Give initial="),
        (lambda: (TRANSITION, [states(), states()]), "must be one TPN.dist"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bad_arguments(arguments, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        tor.HiddenMarkov("theta", *arguments(), observed=SMALL)
