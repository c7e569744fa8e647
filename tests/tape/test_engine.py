"""What the random graphs seldom meet: unstable idioms, zero times infinity, and the slow path."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph
from scipy import special

from pymc_torus._kernels.runtime.tape import backward, forward
from pymc_torus._tape import scalar_rules
from pymc_torus._tape.engine import Engine, Evaluator
from tests.tape.compare import on_tape

X = pt.dscalar("x")
PAIR = np.array([1.0, 0.5])

UNSTABLE = {  # at x = 900
    "log sigmoid": (pt.log(pt.sigmoid(-X)), -900),
    "log of its complement": (pt.log(1 - pt.sigmoid(X)), -900),
    "logistic by hand": (pt.exp(X) / (1 + pt.exp(X)), 1),
    "softplus by hand": (pt.log(1 + pt.exp(X)), 900),
    "logsumexp": (pt.logsumexp(X * PAIR), 900),
    "logsumexp by hand": (pt.log(pt.exp(X * PAIR).sum()), 900),
    "logaddexp": (pt.logaddexp(X, X / 2), 900),
    "log softmax": (pt.log(pt.special.softmax(2 * X * PAIR, axis=0))[1], -900),
    "log erfc": (pt.log(pt.erfc(X)), special.log_ndtr(-900 * np.sqrt(2)) + np.log(2)),
    "log1p by hand": (pt.log(1 + X * 1e-30), 9e-28),
    "expm1 by hand": (pt.exp(X * 1e-30) - 1, 9e-28),
    "ratio of exponentials": (pt.exp(X) / pt.exp(X - 1), np.e),
    "inside an OpFromGraph": (OpFromGraph([X], [pt.log(pt.sigmoid(-X))])(X), -900),
}


@pytest.mark.parametrize("name", UNSTABLE)
def test_an_evaluator_is_as_stable_as_pytensor(name):
    graph, expected = UNSTABLE[name]
    before = pytensor.dprint(graph, file="str")
    evaluate = Evaluator({X: np.zeros(())}, [graph])
    assert evaluate._compiled is None
    np.testing.assert_allclose(evaluate(900.0)[0], expected, rtol=1e-10)
    assert pytensor.dprint(graph, file="str") == before


@pytest.mark.parametrize(
    "term",
    [
        pt.sqrt(pt.switch(X > 0, X, 0)),
        pt.sqrt(pt.maximum(X, 0)),
        pt.sqrt(pt.clip(X, 0, 1)),
        (X * (X > 0)) ** 0.3,
        pt.switch(X > 0, pt.log(X), 0),
        pt.exp(pt.log(pt.maximum(X, 0)) / 2),
        pt.sqrt(X**2 * np.array([0.0, 0.0])).sum(),
    ],
)
def test_a_term_that_is_flat_adds_nothing_to_the_gradient(term):
    assert on_tape({X: 0.0}, term + 3 * X)(-0.5)[1] == [3.0]


@pytest.mark.parametrize(
    ("function", "value", "slope"),
    [
        (pt.gammaln, special.gammaln, special.digamma),
        (pt.erfcx, special.erfcx, lambda x: (special.erfcx(x + 1e-20j)).imag / 1e-20),
        (lambda x: pt.ive(0, x), special.i0e, lambda x: special.i1e(x) - np.sign(x) * special.i0e(x)),
        (pt.i1, special.i1, lambda x: special.ivp(1, x)),
    ],
)
def test_special_functions_on_both_sides_of_each_change_of_method(function, value, slope):
    x = np.r_[np.geomspace(1e-6, 600, 200), 6.999, 7.001, 9.999, 10.001, 20.999, 21.001, -np.geomspace(1e-3, 24.5, 50)]
    evaluate = on_tape({X: 0.0}, function(X))
    results = [evaluate(point) for point in x]
    np.testing.assert_allclose([y for y, _ in results], value(x), rtol=1e-12)
    np.testing.assert_allclose([gradient for _, (gradient,) in results], slope(x), rtol=1e-9)


def engine_of(term):
    return Engine({X: np.array(0)}, np.ones(1), [X], [term], {})


def test_the_slow_path_is_logged_once_with_its_cause(caplog):
    engine_of(pt.gammaln(X))
    assert not caplog.records
    engine = engine_of(pt.j0(X))
    assert [(record.name, "J0" in record.getMessage()) for record in caplog.records] == [("pymc_torus", True)]
    forward(engine.tape)
    engine.tape.adjoint[engine.tape.log_prior] = 1.0
    backward(engine.tape)
    np.testing.assert_allclose([engine.tape.values[1], engine.tape.adjoint[0]], [special.j0(1), -special.j1(1)])


def test_a_rule_that_fails_leaves_the_graph_to_pytensor(monkeypatch):
    monkeypatch.setitem(scalar_rules.SCALAR_RULES, "Tanh", lambda a: a.no_such_attribute)
    assert Evaluator({X: np.zeros(())}, [pt.tanh(X)])(0.5) == [pytest.approx(np.tanh(0.5))]


@pytest.mark.parametrize("x", [-1.0, np.nan])
def test_linear_algebra_that_fails_is_a_rejection(x):
    engine = engine_of(pt.linalg.cholesky(X * np.eye(2)).sum())
    engine.tape.values[0] = x
    forward(engine.tape)
    assert np.isnan(engine.tape.values[engine.tape.log_prior])


def test_what_a_double_cannot_hold_comes_back_whole():
    nanoseconds = 1_700_000_000_000_000_001
    evaluate = Evaluator({X: np.zeros(())}, [(X > 0) + pt.constant(nanoseconds), pt.arange(X.astype("int64"))])
    time, counted = evaluate(3.0)
    assert int(time) == nanoseconds + 1
    assert counted.tolist() == [0, 1, 2]


@pytest.mark.slow
def test_pymc_dims_can_still_be_imported_after_a_graph_was_stabilised():
    script = "from tests.tape.test_engine import *; Evaluator({X: 0.0}, [X + 1]); import pymc.dims"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])
