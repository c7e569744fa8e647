"""Joint-distribution tests of each move.

Parameters, angles and radii are drawn from their joint distribution by independent code, and a move is
applied. An exact move leaves that distribution unchanged, so every feature's change has mean zero. Replicates
are independent, so the z scores need no estimate of autocorrelation.
"""

import numba
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import pymc_torus as tor
from pymc_torus._kernels.moves.radii import REFLECT_ROWS, SLICE, update_radii
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.target import REFRESH
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.modes import jumps
from pymc_torus._sampling.modes.guesses import all_flips
from pymc_torus._sampling.schemes import paper, paper_roles
from pymc_torus._sampling.schemes.sweeper import Sweeper
from tests import simulate

NU, SCALE, REPLICATES = 7, 0.7 * np.eye(3) + 0.3 * simulate.CORR3, 2000
LIMIT = 4.3  # some 400 z scores in this file: a false alarm in about 1% of seeds
LOWER = np.tril_indices(3, -1)


class Joint:
    """Informative priors, and a table with missing cells and an empty row."""

    def __init__(self, family, n, fill_missing=False):
        self.family, self.rng = family, np.random.default_rng(1)
        self.missing = np.zeros((n, 3), dtype=bool)
        self.missing[0] = self.missing[1, 0] = self.missing[2, 1:] = self.missing[10:20, 2] = True
        observed = np.where(self.missing, np.nan, self.rng.normal(size=(n, 3)))
        with pm.Model() as model:
            mu, cov = pm.VonMises("mu", 2.5, 2, shape=3), tor.TruncatedInverseWishart("cov", NU, SCALE)
            if family == "tpn":
                tor.TPN(
                    "theta", mu, pm.HalfNormal("c", 0.7, shape=3) / pm.math.sqrt(cov.diagonal()), cov, observed=observed
                )
            else:
                tor.CTPN("theta", tor.WrappedCauchy.dist(mu, pm.Beta("c", 3, 3, shape=3)), cov, observed=observed)
        likelihoods = [paper_roles.CompletedRows(model, model["theta"])] if fill_missing else find_likelihoods(model)
        parts = (model, claimable(model)[:-1], likelihoods)
        self.problem = Problem(*parts, model.initial_point(), {})
        self.term, self.sweeper = self.problem.terms[0], Sweeper(self.problem, self.rng)
        self.table = self.term.table
        if fill_missing:
            self.paper = paper.PaperChain(self.problem, self.rng, 1, paper_roles.assign_roles(*parts))

    def draw(self, cov):
        rng, n = self.rng, self.term.rows
        cells, _, radii, _ = self.term.columns
        mu, corr = rng.vonmises(2.5, 2, 3), tor.cov_to_corr(cov)
        c = 0.7 * np.abs(rng.normal(size=3)) if self.family == "tpn" else rng.beta(3, 3, 3)
        z = simulate.latent(rng, n, c / np.sqrt(np.diag(cov)) if self.family == "tpn" else 0.0, corr)
        theta = mu + (np.angle(z) if self.family == "tpn" else simulate.cauchy_quantile(np.angle(z), c))
        cells.cos[:, :n], cells.sin[:, :n] = np.array([np.cos(theta).T, np.sin(theta).T]) * cells.seen[:, :n]
        radii[:, :n] = np.where(cells.seen[:, :n], np.abs(z).T, rng.rayleigh(size=(3, n)))
        self.term.note_new_radii()
        free = np.log(c) if self.family == "tpn" else special.logit(c)
        return np.concatenate([mu, paper._coordinates(cov)[0], free, np.zeros(3)])

    def features(self, x):
        logp, columns, n = self.problem.log_density(x), self.term.columns, self.term.rows
        self.problem.load_views(x)
        radii, corr = columns.radii[:, :n], self.table.correlation.corr[LOWER]
        cos, sin = columns.work.angle[:, :, :n] * radii
        return np.concatenate([
            np.cos(x[:3] - 2.5), x[3:6], x[9:12], corr, corr**2, np.log(radii).mean(axis=1), cos.mean(axis=1),
            (sin @ sin.T)[LOWER] * corr, [logp, (radii**2).mean()],
        ])  # fmt: skip

    def largest_z(self, move, times=3):
        changes = []
        for cov in simulate.truncated_inverse_wishart(self.rng, REPLICATES, NU, SCALE):
            x = self.draw(cov)
            before = self.features(x)
            for _ in range(times):
                move(self, x)
            changes.append(self.features(x) - before)
        changes = np.array(changes)
        assert (np.abs(changes) > 1e-4).any(axis=1).mean() > 0.1, "the move hardly ever moves"
        return np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-7)).max()


def radii_move(code, distortion=1.0):
    compiled = []

    def move(joint, x):
        if not compiled:
            compiled.append(bind(update_radii, *joint.table[:4], joint.sweeper.stream, np.array([code])))
        joint.problem.load_views(x)
        joint.table.correlation.precision[:] *= distortion
        compiled[0](*joint.table[:4], joint.sweeper.stream, np.array([code]))
        joint.term.note_new_radii()

    return move


def hamiltonian(joint, x):
    factor = (np.eye(x.size) + 0.1 * np.tri(x.size, k=-1)) / np.sqrt(joint.term.rows)
    joint.sweeper.configure(factor=factor, step_size=np.array([0.15]), max_steps=6)
    joint.sweeper.run(x, 1)


LEAVE_RADII = numba.cfunc("float64(int64, int64)")(lambda state, arguments: 0.0)


def flips(joint, x):
    joint.problem.target.likelihoods[:, REFRESH] = LEAVE_RADII.address
    still = {"step_size": np.array([1e-12]), "max_steps": 1}
    joint.sweeper.configure(flips=np.array(all_flips(joint.problem)), flips_per_sweep=3, **still)
    joint.sweeper.run(x, 1)


def jump(joint, x):
    origin, weights = np.zeros(x.size), np.eye(x.size)[6]
    origin[:3], origin[6], origin[3:6] = 2.5, 0.3, -0.8
    signs = 1 - 2 * weights
    stretch = np.diag(signs * np.where(np.arange(x.size) < joint.problem.size, 1.06, 1.0))
    planned = [jumps.Jump(origin, origin * signs + 0.1 * np.eye(x.size)[0], m, weights, 0.7) for m in (signs, stretch)]
    jumps.attempt_jumps(joint.sweeper, planned, 2, x)


FAST = {"slice": (radii_move(SLICE), 45), "rows": (radii_move(REFLECT_ROWS), 45), "hamiltonian": (hamiltonian, 45)}
FAST |= {"flips": (flips, 6), "jump": (jump, 6), "turns": (lambda joint, x: joint.sweeper.turn_angles(x), 4)}
PAPER = {
    "missing": lambda joint, x: joint.paper.draw_missing_cells(x),
    "walkers": lambda joint, x: joint.paper.update_walkers(x, 0.0),
    "kappa": lambda joint, x: joint.paper.update_kappa(x),
    "cov": lambda joint, x: joint.paper.update_cov(x, 0.0),
}


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.parametrize("name", FAST)
def test_fast_moves(name, family):
    joint = Joint(family, FAST[name][1])
    assert joint.largest_z(FAST[name][0]) < LIMIT
    if name == "hamiltonian":  # the TPN ran on its sufficient statistics
        assert (joint.table.digest.columns is joint.table.columns) == (family == "ctpn")


@pytest.mark.parametrize(
    ("name", "family"), [(n, f) for n in PAPER for f in ("tpn", "ctpn") if (n, f) != ("kappa", "ctpn")]
)
def test_paper_moves(name, family):
    assert Joint(family, 6, fill_missing=True).largest_z(PAPER[name], times=2) < LIMIT


@pytest.mark.parametrize("code", [SLICE, REFLECT_ROWS])
def test_a_fault_in_the_radii_is_caught(code):
    assert Joint("tpn", 45).largest_z(radii_move(code, distortion=1.03)) > LIMIT


def test_a_fault_in_the_column_scales_is_caught():
    joint = Joint("ctpn", 45)
    joint.term.columns.cells.counts[:] += 1  # one radius too many in the Jacobian
    assert joint.largest_z(hamiltonian) > LIMIT


def test_a_fault_in_the_flips_is_caught():
    joint = Joint("tpn", 6)
    joint.problem.target.matrices.scale[0] *= np.eye(3)  # as if the prior did not mind the signs
    assert joint.largest_z(flips) > LIMIT


def test_a_turn_accepted_too_readily_is_caught(monkeypatch):
    def tempered(joint, x):
        exact = joint.problem.log_density
        with monkeypatch.context() as patch:
            patch.setattr(joint.problem, "log_density", lambda x: 0.7 * exact(x))
            joint.sweeper.turn_angles(x)

    assert Joint("tpn", 4).largest_z(tempered) > LIMIT


def test_a_jump_without_its_jacobian_is_caught(monkeypatch):
    apply = jumps.Jump.apply
    monkeypatch.setattr(
        jumps.Jump, "apply", lambda *args: (apply(*args)[0], 0.0 if np.isfinite(apply(*args)[1]) else -np.inf)
    )
    assert Joint("tpn", 6).largest_z(jump) > LIMIT


def test_an_inverse_wishart_proposal_taken_for_symmetric_is_caught(monkeypatch):
    monkeypatch.setattr(paper, "_log_proposal", lambda *args: 0.0)
    assert Joint("tpn", 6, fill_missing=True).largest_z(PAPER["cov"]) > LIMIT
