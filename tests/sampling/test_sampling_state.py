"""Restoring ``sampling_state`` gives the same next draws, as with PyMC's own steps."""

import pickle

import numpy as np
import pymc as pm
import pytest
from pymc.step_methods.state import equal_dataclass_values

import pymc_torus as tor
from tests import simulate

RNG = np.random.default_rng(1)
HALF = simulate.with_gaps(RNG, simulate.tpn(RNG, 40, [1, 0], 1.0, simulate.corr2(0.8)), 0.1)
ANGLES = np.vstack([HALF, [np.nan, np.nan], HALF * [1, -1]])  # two modes, and an empty row
CASES = {
    "fast": ({}, "fast"),
    "paper": ({}, "paper"),
    "phase": ({"family": "ctpn", "phase": True}, "fast"),
    "serial": ({"serial": True}, "fast"),
    "mixture": ({"components": 2}, "fast"),
}


def advance(step, point, count):
    history = []
    for _ in range(count):
        point, (statistics,) = step.step(point)
        history.append([point, {name: value for name, value in statistics.items() if name != "warning"}])
    return history


def finish(step, point):
    """The rest of the tuning, and some draws."""
    tuning = advance(step, point, 3)
    step.stop_tuning()
    return tuning + advance(step, tuning[-1][0], 10)


@pytest.mark.parametrize("case", ["fast", *(pytest.param(case, marks=pytest.mark.slow) for case in list(CASES)[1:])])
def test_a_restored_chain_goes_on_as_it_did(case):
    options, scheme = CASES[case]
    model = tor.build_model(ANGLES, **options)
    step = tor.TorusStep(model=model, scheme=scheme, rng=1)
    point = advance(step, model.initial_point(), 5)[-1][0]
    for _ in ("while tuning", "while drawing"):
        state = step.sampling_state
        expected = finish(step, point)
        for other in (tor.TorusStep(model=model, scheme=scheme, rng=2), step):
            other.sampling_state = pickle.loads(pickle.dumps(state))
            assert equal_dataclass_values(other.sampling_state, state)
            np.testing.assert_equal(finish(other, point), expected)
        point = expected[-1][0]


def test_a_restored_chain_reads_radii_that_have_changed():
    model = tor.build_model(ANGLES)
    step = tor.TorusStep(model=model, rng=1)
    point = advance(step, model.initial_point(), 5)[-1][0]
    changed = point | {"theta_radii_log__": point["theta_radii_log__"] + 0.1}
    state = step.sampling_state
    expected = advance(step, changed, 2)
    step.sampling_state = state
    np.testing.assert_equal(advance(step, changed, 2), expected)


@pytest.mark.slow
def test_a_used_step_starts_each_chain_afresh():
    with tor.build_model(ANGLES):
        options = {"tune": 10, "chains": 2, "cores": 1, "random_seed": 1, "compute_convergence_checks": False}
        step = tor.TorusStep()
        first, second = (pm.sample(10, step=step, progressbar=False, **options)["posterior"] for _ in range(2))
    np.testing.assert_array_equal(first["corr"], second["corr"])


def test_a_state_for_other_data_is_refused():
    models = tor.build_model(ANGLES), tor.build_model(HALF)
    step, other = (tor.TorusStep(model=model) for model in models)
    step.step(models[0].initial_point())
    other.sampling_state = step.sampling_state
    with pytest.raises(ValueError, match="data of another size"):
        other.step(models[1].initial_point())
