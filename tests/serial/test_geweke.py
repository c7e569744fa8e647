"""Joint-distribution tests of the moves on a series, as in tests/sampling/test_geweke.py.

Parameters come from the prior's own draws, so these also hold its log density to them. Angles and radii come from the
dense reference.
"""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_torus as tor
from pymc_torus._distributions.serial.prior import LagChangeRV, _LaggedCovRV
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.serial.series import refresh_radii
from pymc_torus._kinds.serial import term as serial_term
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.modes.jumps import attempt_jumps
from pymc_torus._sampling.schemes.sweeper import Sweeper
from pymc_torus._sampling.series.jumps import ModeJump, Normal
from pymc_torus._sampling.series.pairs import PairMove
from tests import simulate
from tests.serial import reference

REPLICATES, NU = 1500, 9
LIMIT = 4.2  # some 300 z scores: a false alarm in about 1% of seeds
TIMES = np.array([0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 40, 41, 0, 1, 2, 4])
SERIES = np.repeat([0, 1], [12, 4])
STEPS = np.maximum(np.diff(TIMES, prepend=0), 0)
MISSING = np.zeros((16, 2), dtype=bool)
MISSING[2] = MISSING[4, 0] = MISSING[7:10, 1] = MISSING[12, 1] = True


def lag_from(corr, change):
    """The prior's definition, for two angles."""
    root, step = np.linalg.cholesky(corr), np.array([[1, 0], [change[1, 0], 1]]) * np.exp(np.diag(change))
    rate = step @ [[1, change[0, 1]], [-change[0, 1], 1]] @ step.T
    return root @ (np.eye(2) - rate) @ np.linalg.inv(np.eye(2) + rate) @ root.T


@cache
def shared_draws(count, seed):
    """What the families share: the lag structure's coordinates, and the centred latent pairs."""
    rng, draws = np.random.default_rng(seed), []
    for _ in range(count):
        cov = _LaggedCovRV.rng_fn(rng, NU, np.eye(2), None)
        corr, change, noise = tor.cov_to_corr(cov), LagChangeRV.rng_fn(rng, cov, None), rng.beta(2, 10, 2)
        coordinates = [*np.log(np.diag(cov)) / 2, np.arctanh(corr[0, 1]), *change.ravel(), *special.logit(noise)]
        draws.append(
            (coordinates, reference.draw_pairs(rng, reference.law_of(corr, lag_from(corr, change), noise), STEPS))
        )
    return draws


class Joint:
    """Two series with gaps, missing cells, an empty row and a phase."""

    def __init__(self, family):
        self.family, self.rng = family, np.random.default_rng(1)
        options = {"observed": np.where(MISSING, np.nan, self.rng.normal(size=MISSING.shape))}
        options["times"] = pd.MultiIndex.from_arrays([SERIES, TIMES])
        with pm.Model() as model:
            mu, phase = pm.VonMises("mu", 2.5, 2, shape=2), pm.VonMises("phase", 0.5, 2, shape=2)
            cov, lag = tor.LaggedCovariance("cov", 2, nu=NU)
            options |= {"cov": cov, "lag": lag, "noise": pm.Beta("noise", 2, 10, shape=2), "phase": phase}
            if family == "tpn":
                tor.SerialTPN("theta", mu, pm.HalfNormal("c", 1.5, shape=2), **options)
            else:
                tor.SerialCTPN("theta", tor.WrappedCauchy.dist(mu, pm.Beta("c", 3, 3, shape=2)), **options)
        self.problem = Problem(model, claimable(model)[:-1], find_likelihoods(model), model.initial_point(), {})
        self.term, self.sweeper = self.problem.terms[0], Sweeper(self.problem, self.rng)

    def draw(self, coordinates, pairs):
        rng, n, (cells, _, radii, _) = self.rng, self.term.rows, self.term.columns
        mu, phase = rng.vonmises(2.5, 2, 2), rng.vonmises(0.5, 2, 2)
        c = 1.5 * np.abs(rng.normal(size=2)) if self.family == "tpn" else rng.beta(3, 3, 2)
        z = pairs[self.term.order] * np.exp(-1j * phase) + (c if self.family == "tpn" else 0)
        theta = mu + (np.angle(z) if self.family == "tpn" else simulate.cauchy_quantile(np.angle(z), c))
        cells.cos[:, :n], cells.sin[:, :n] = np.array([np.cos(theta).T, np.sin(theta).T]) * cells.seen[:, :n]
        radii[:, :n] = np.abs(z).T
        free = np.log(c) if self.family == "tpn" else special.logit(c)
        return np.concatenate([mu, phase, coordinates, free, np.zeros(2)])

    def features(self, x):
        logp, columns, n = self.problem.log_density(x), self.term.columns, self.term.rows
        seen, radii = columns.cells.seen[:, :n], columns.radii[:, :n]
        cos, sin = columns.work.residual[:, :, :n]
        roughness = np.log((np.diff(radii) ** 2 * seen[:, 1:] * seen[:, :-1]).sum(axis=1))
        # How far the first angle leads the second, by the law and in the residuals. Either sign is as likely.
        lag = self.term.table.series.gains.dynamics.law[1]
        products = cos[:, 1:] @ cos[:, :-1].T + sin[:, 1:] @ sin[:, :-1].T
        lead = (lag[0, 1] - lag[1, 0]) * (products[0, 1] - products[1, 0])
        return np.concatenate([
            np.cos(x[:4] - [2.5, 2.5, 0.5, 0.5]), x[4:15], x[[6, 8, 9]] ** 2, (np.log(radii) * seen).mean(axis=1),
            roughness, cos.mean(axis=1), (sin[:, 1:] @ sin[:, :-1].T).ravel(), [logp, (seen * radii**2).mean(), lead],
        ])  # fmt: skip

    def z_scores(self, move, times=3):
        changes = []
        for shared in shared_draws(REPLICATES, 0):
            x = self.draw(*shared)
            before = self.features(x)
            for _ in range(times):
                move(self, x)
            changes.append(self.features(x) - before)
        changes = np.array(changes)
        assert (np.abs(changes) > 1e-4).any(axis=1).mean() > (0.2 if move is jump else 0.5), (
            "the move hardly ever moves"
        )
        return changes.mean(axis=0) / (stats.sem(changes) + 1e-7)

    def largest_z(self, move):
        return np.abs(self.z_scores(move)).max()


def radii_move(fault=None):
    compiled = []

    def move(joint, x):
        columns, series, _ = joint.term.table
        work = columns.work
        arguments = (series, joint.sweeper.stream, 2, work.angle, columns.radii, work.residual, work.pull)
        compiled[:] = compiled or [bind(refresh_radii, *arguments)]
        joint.problem.log_density(x)
        if fault:
            fault(series.gains.dynamics.law)
        assert compiled[0](*arguments)

    return move


def sweep(joint, x):
    factor = 0.3 * (np.eye(x.size) + 0.1 * np.tri(x.size, k=-1))
    joint.sweeper.configure(factor=factor, step_size=np.array([0.15]), max_steps=6)
    joint.sweeper.run(x, 1)


def pair_move(confined):
    made = []

    def move(joint, x):
        made[:] = made or [PairMove(joint.problem, 0, np.array([[1, 0]]), x)]
        made[0](joint.problem, confined, joint.sweeper.stream, x)

    return move


def jump(joint, x):
    """Between made-up modes of a phase, a memory and the relation, which differ in place, shape and weight."""
    coordinates, normals = np.array([3, 6, 7, 8, 9]), []
    for side, size in [(1, 1.0), (-1, 0.85)]:
        centre = np.zeros(x.size)
        centre[coordinates] = np.array([0.5, 0, -1, 0, 0]) + side * np.array([0.15, 0.3, 0.1, 0.05, -0.05])
        factor = size * np.diag([0.9, 2.5, 0.8, 0.7, 0.7]) + 0.03 * side * np.tri(5, k=-1)
        normals.append(Normal(centre, factor, np.linalg.inv(factor)))
    attempt_jumps(joint.sweeper, [ModeJump(coordinates, normals, np.log([0.7, 0.3]), rate=4.0)], 1, x)


@pytest.mark.parametrize("family", ["tpn", pytest.param("ctpn", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["pair", "confined", pytest.param("jump", marks=pytest.mark.slow)])
def test_moves_of_a_weak_relation(name, family):
    assert Joint(family).largest_z(jump if name == "jump" else pair_move(name == "confined")) < LIMIT


@pytest.mark.slow
def test_a_pair_moved_under_too_flat_a_prior_is_caught():
    joint = Joint("tpn")
    joint.problem.target.matrices.eta[:] -= 2  # as a wrong power in the Jacobian would be
    assert joint.largest_z(pair_move(confined=False)) > LIMIT


@pytest.mark.slow
def test_a_jump_without_the_jacobian_of_its_coordinates_is_caught(monkeypatch):
    monkeypatch.setattr(Problem, "log_stretch", lambda self, x: 0.0)
    assert Joint("tpn").largest_z(jump) > LIMIT


@pytest.mark.slow
def test_a_jump_with_half_the_jacobian_of_its_radii_is_caught(monkeypatch):
    exact = serial_term.convert_radii
    monkeypatch.setattr(serial_term, "convert_radii", lambda *args: 0.5 * exact(*args))
    assert Joint("tpn").largest_z(jump) > LIMIT


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.parametrize("move", [radii_move(), sweep], ids=["radii", "sweep"])
def test_moves(move, family):
    assert Joint(family).largest_z(move) < LIMIT


def too_little_noise(law):
    law[2] *= 0.7


def lag_transposed(law):
    law[1] = law[1].T.copy()


@pytest.mark.slow
@pytest.mark.parametrize(("family", "fault"), [("tpn", too_little_noise), ("ctpn", lag_transposed)])
def test_a_fault_in_the_radii_is_caught(family, fault):
    assert Joint(family).largest_z(radii_move(fault)) > LIMIT


@pytest.mark.parametrize("family", ["tpn", pytest.param("ctpn", marks=pytest.mark.slow)])
def test_gaps_taken_for_single_steps_are_caught(family):
    joint = Joint(family)
    power = joint.term.table.series.gains.power
    power[:] = np.minimum(power, 1)
    assert joint.largest_z(sweep) > LIMIT


@pytest.mark.slow
def test_a_fault_in_the_column_scales_is_caught():
    joint = Joint("ctpn")
    joint.term.columns.cells.counts[:] += 1  # one radius too many in the Jacobian
    assert joint.largest_z(sweep) > LIMIT
