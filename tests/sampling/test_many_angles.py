"""The moves for many angles, and for angles with no mean direction. Geweke tests are as in test_geweke.py."""

import logging

import numpy as np
import pymc as pm
import pytest

import pymc_torus as tor
from pymc_torus._sampling import progress
from pymc_torus._sampling.lowering import entrywise
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.modes.directionless import aligning_turns
from pymc_torus._sampling.schemes import turns
from pymc_torus._sampling.tuning import metric
from tests import simulate
from tests.sampling.joint import Joint
from tests.sampling.test_modes import mirrored, share_positive

LIMIT = 4.3  # some 700 z scores in this file: a false alarm in about 1% of seeds
REPLICATES = 8000  # for the entrywise move: enough to show an error of one row in the prior


@pytest.fixture
def any_width(monkeypatch):
    monkeypatch.setattr(entrywise, "_FEWEST_ANGLES", 2)


def rounds(redrawn):
    def move(joint, x):
        assert joint.problem.entrywise
        no_path = {"factor": np.zeros((x.size, 2)), "max_steps": 1}
        joint.sweeper.configure(rounds=3, redrawn=redrawn, **no_path)
        joint.sweeper.run(x, 1)

    return move


@pytest.mark.parametrize(
    ("family", "n", "options", "redrawn"),
    [
        ("tpn", 6, {}, 0.0),
        pytest.param("tpn", 5, {}, 1.0, marks=pytest.mark.slow),
        pytest.param("ctpn", 5, {"phase": True}, 0.0, marks=pytest.mark.slow),
        pytest.param("tpn", 150, {"d": 9, "phase": True}, 0.3, marks=pytest.mark.slow),
    ],
)
def test_the_entrywise_move(family, n, options, redrawn, any_width):
    assert Joint(family, n, **options).largest_z(rounds(redrawn), times=2, replicates=REPLICATES) < LIMIT


def prior_that_ignores_signs(joint):
    joint.problem.target.matrices.scale[0] *= np.eye(3)


def prior_with_a_row_too_few(joint):
    joint.problem.target.matrices.eta[0] += 0.5


def gaps_left_as_they_are(joint):
    joint.table.patterns.rows[:] *= joint.table.patterns.seen.all(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [prior_that_ignores_signs, prior_with_a_row_too_few, gaps_left_as_they_are])
def test_a_fault_in_the_entrywise_move_is_caught(fault, any_width):
    joint = Joint("tpn", 6)
    fault(joint)
    assert joint.largest_z(rounds(0.0), times=2, replicates=REPLICATES) > LIMIT


@pytest.mark.slow
def test_a_path_that_leaves_the_correlations_alone():
    def move(joint, x):
        moving = np.flatnonzero(~joint.problem.correlations)
        factor = (np.eye(moving.size) + 0.1 * np.tri(moving.size, k=-1)) / np.sqrt(joint.term.rows)
        joint.sweeper.configure(factor=metric.embedded(factor, moving, x.size), step_size=np.array([0.15]), max_steps=6)
        before = x[joint.problem.correlations]
        joint.sweeper.run(x, 1)
        np.testing.assert_array_equal(x[joint.problem.correlations], before)

    assert Joint("tpn", 45).largest_z(move) < LIMIT


def two_tables(use=None):
    rng = np.random.default_rng(1)
    corr = np.array([[1, 0.7, -0.1], [0.7, 1, 0.0], [-0.1, 0.0, 1]])
    with pm.Model() as model:
        mu, cov = tor.CircularUniform("mu", shape=3), tor.TruncatedLKJ("corr", 3, 4)
        tor.TPN("first", mu, 1.0, cov, observed=simulate.with_gaps(rng, simulate.tpn(rng, 15, 1, 1.0, corr), 0.2))
        tor.CTPN("second", tor.WrappedCauchy.dist(mu, 0.5), cov, observed=simulate.ctpn(rng, 10, 1, 0.5, corr))
        if use:
            use(cov)
    return model


def problem_of(model):
    likelihoods = find_likelihoods(model)
    return Problem(model, claimable(model)[: -len(likelihoods)], likelihoods, model.initial_point(), {})


@pytest.mark.slow
def test_the_entrywise_move_alone_gives_the_posterior_of_paths(monkeypatch):
    by_paths = tor.summary(simulate.fit(two_tables(), 3000))
    monkeypatch.setattr(entrywise, "_FEWEST_ANGLES", 2)
    monkeypatch.setattr(metric, "_KINKS_PER_ANGLE", 0)
    assert problem_of(two_tables()).entrywise[0].rows == 25
    simulate.assert_same_posterior(by_paths, tor.summary(simulate.fit(two_tables(), 3000)))


@pytest.mark.parametrize(
    "use",
    [
        lambda corr: pm.Potential("pull", -abs(corr[0, 1])),
        lambda corr: pm.Potential("pull", corr[0, 1]),
        lambda corr: tor.TPN("third", corr[0], 1.0, np.eye(3), observed=np.ones((4, 3))),
        lambda corr: tor.TPN("third", 0.0, 1.0, corr[:2, :2], observed=np.ones((4, 2))),
    ],
)
def test_a_matrix_with_any_other_use_is_left_to_the_paths(use, any_width):
    assert problem_of(two_tables()).entrywise
    assert not problem_of(two_tables(use)).entrywise


@pytest.mark.slow
def test_many_correlations_near_zero_are_recovered_with_gaps():
    rng, d = np.random.default_rng(1), 16
    signs = rng.choice([-1, 1], d)
    corr = 0.6 ** np.abs(np.subtract.outer(range(d), range(d))) * np.outer(signs, signs)
    angles = simulate.with_gaps(rng, simulate.tpn(rng, 300, np.arange(d), 1.5, corr), 0.1)
    idata = simulate.fit(tor.build_model(angles), 300)
    simulate.assert_recovers(idata, "corr", corr)
    simulate.assert_recovers(idata, "mu", np.arange(d), angle=True)
    assert idata["sample_stats"]["step_size"].min() > 0.25  # the kinks do not shorten it


def common_turn(joint, monkeypatch):
    monkeypatch.setattr(turns, "is_directionless", lambda view: True)
    (turn,) = turns.plan_turns(joint.problem, joint.draw(simulate.CORR3))
    assert sorted(turn.sides * turn.sides[0]) == [-1, 1, 1]
    assert turn.log_kappas.size == (3 if joint.family == "tpn" else 0)
    return lambda joint, x: turns.turn_together(joint.problem, x, turn, joint.rng)


@pytest.mark.parametrize(
    ("family", "phase"),
    [("tpn", False), *(pytest.param(*case, marks=pytest.mark.slow) for case in [("tpn", True), ("ctpn", False)])],
)
def test_the_common_turn(family, phase, monkeypatch):
    joint = Joint(family, 5, phase=phase)
    assert joint.largest_z(common_turn(joint, monkeypatch), times=2) < LIMIT


@pytest.mark.slow
def test_a_common_turn_taken_for_symmetric_is_caught(monkeypatch):
    resample = turns._resample
    monkeypatch.setattr(turns, "_resample", lambda *arguments: (*resample(*arguments)[:2], 0.0))
    joint = Joint("tpn", 5)
    assert joint.largest_z(common_turn(joint, monkeypatch), times=2) > LIMIT


@pytest.mark.slow
def test_a_turn_of_the_means_alone_accepted_too_readily_is_caught(monkeypatch):
    joint = Joint("ctpn", 5)
    move, exact = common_turn(joint, monkeypatch), joint.problem.log_density
    monkeypatch.setattr(joint.problem, "log_density", lambda x: 0.5 * exact(x))
    assert joint.largest_z(move, times=2) > LIMIT


def test_columns_are_aligned_by_their_differences_and_sums():
    rng, mu, sides = np.random.default_rng(1), np.array([0.0, 3, -2, 1, 2]), np.array([1, 1, -1, 1, -1])
    corr = 0.8 ** np.abs(np.subtract.outer(range(5), range(5))) * np.outer(sides, sides)
    errors = sides * (aligning_turns(np.exp(1j * simulate.tpn(rng, 2000, mu, 0.0, corr)).T, sides) - mu)
    assert np.abs(simulate.wrap(errors - errors[0])).max() < 0.15  # each of four links has an error of about 0.02


@pytest.mark.slow
def test_the_common_turn_goes_round_the_circle():
    corr = 0.8 + 0.2 * np.eye(6)
    angles = simulate.tpn(np.random.default_rng(1), 1000, np.arange(6), 0.0, corr)
    idata = simulate.fit(tor.build_model(angles), 500)
    simulate.assert_recovers(idata, "corr", corr)
    assert tor.summary(idata, "mu").ess_bulk.min() > 300


@pytest.mark.parametrize("quiet_seconds", [0, 1e9])
def test_only_a_long_search_shows_progress(quiet_seconds, monkeypatch, caplog):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    with caplog.at_level(logging.INFO, progress.LOG.name):
        simulate.fit(two_tables(), 5, tune=5, chains=1)
    assert ("Search 2 for modes, after" in caplog.text) == (quiet_seconds == 0)


@pytest.mark.slow
def test_a_mirrored_column_among_many():
    angles = simulate.tpn(np.random.default_rng(1), 100, np.arange(14)[::-1], 1.0, 0.7 + 0.3 * np.eye(14))
    idata = simulate.fit(tor.build_model(mirrored(angles, 13)), 400)
    np.testing.assert_allclose(share_positive(idata, 13, 0), 0.5, atol=0.2)  # four errors, at 100 crossings a chain
