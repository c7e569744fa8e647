"""The vectorised stretches of a tape give what one operation at a time would."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_torus as tor
from pymc_torus._kernels.runtime.tape import backward, forward
from pymc_torus._kernels.table.wiring import LOCATION
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import find_likelihoods
from pymc_torus._tape.engine import Slots
from pymc_torus._tape.tracing import trace
from tests import simulate

INTERCEPT, SLOPES, EFFECTS = pt.dvector("intercept"), pt.dmatrix("slopes"), pt.dmatrix("effects")
GRAPHS = {
    "regression": lambda covariates: INTERCEPT + covariates @ SLOPES,
    "the other way round": lambda covariates: covariates @ SLOPES + INTERCEPT,
    "an effect for each cell": lambda covariates: EFFECTS + covariates[:, :1] * pt.exp(EFFECTS) + INTERCEPT,
    "a running sum": lambda covariates: pt.cumsum(EFFECTS, axis=0) + covariates @ SLOPES,
}


def traced(name, covariates, d):
    allocate, (n, k) = Slots(), covariates.shape
    inputs = {INTERCEPT: allocate((d,)), SLOPES: allocate((k, d)), EFFECTS: allocate((n, d))}
    tape, (_, slots) = trace(inputs, allocate.size, [pt.zeros(()), GRAPHS[name](covariates)])
    return tape, allocate.size, slots


def both_ways(tape, inputs, slots, weights):
    results = []
    for own in (tape, tape._replace(runs=tape.runs[-1:])):
        own.values[: inputs.size] = inputs
        forward(own)
        np.add.at(own.adjoint, slots, weights)
        backward(own)
        results.append((own.values[slots], own.adjoint[: inputs.size].copy()))
    return results


@pytest.mark.parametrize("name", GRAPHS)
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 60), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_values_and_gradients_are_unchanged(name, seed, n, k, d, repeats):
    rng = np.random.default_rng(seed)
    tape, size, slots = traced(name, rng.normal(size=(n, k)).round(0 if repeats else 9), d)
    quick, plain = both_ways(tape, rng.normal(size=size), slots, rng.normal(size=slots.shape))
    np.testing.assert_array_equal(quick[0], plain[0])
    np.testing.assert_allclose(quick[1], plain[1], rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("name", list(GRAPHS)[:2])
def test_a_regression_is_nearly_all_runs(name):
    tape, _, _ = traced(name, np.random.default_rng(0).normal(size=(100, 3)), 2)
    assert np.diff(tape.runs).sum() > 0.95 * 2 * 100 * 3


def test_a_regression_with_gaps_reaches_its_table_in_consecutive_slots():
    rng = np.random.default_rng(0)
    angles = simulate.with_gaps(rng, rng.normal(size=(50, 3)), 0.3)
    angles[7] = np.nan
    with pm.Model() as model:
        mu = tor.CircularUniform("mu", shape=3) + rng.normal(size=(50, 2)) @ pm.Normal("slope", shape=(2, 3))
        tor.TPN("theta", mu, 1.0, np.eye(3), observed=angles)
    (term,) = Problem(model, model.free_RVs[:2], find_likelihoods(model), model.initial_point(), {}).terms
    assert term.rows < 50
    assert (term.columns.wiring.consecutive[LOCATION] == term.rows).all()


@pytest.mark.parametrize(("covariate", "weight"), [(0.0, np.inf), (np.inf, 0.0)])
def test_a_zero_factor_ends_a_path_within_a_run(covariate, weight):
    rng = np.random.default_rng(0)
    covariates, weights = rng.normal(size=(40, 2)), rng.normal(size=(40, 1))
    covariates[20], weights[20] = covariate, weight
    tape, size, slots = traced("regression", covariates, 1)
    (_, gradient), _ = both_ways(tape, rng.normal(size=size), slots, weights)
    np.testing.assert_allclose(gradient[1:3], np.delete(weights, 20) @ np.delete(covariates, 20, axis=0))
