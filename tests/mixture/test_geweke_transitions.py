"""Joint-distribution tests of a hidden Markov model whose transitions vary by row. The method is test_geweke.py's."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import pymc_torus as tor
from pymc_torus._kernels.mixture.markov import NO_ROW
from tests.mixture.chains import Opened

K, REPLICATES = 2, 2000
LIMIT = 4.2  # some 250 z scores in this file: a false alarm in under 1% of seeds
CENTRES = np.array([[2.6], [3.2]])
# Two series, with short gaps, whose states are drawn, and long ones, which are integrated over.
TIMES = [(0, t) for t in (0, 1, 2, 4, 5, 11, 12, 13, 16, 22, 23, 24)] + [(1, t) for t in (0, 1, 2, 3, 8, 9)]
N, LEAVING = len(TIMES), 1 - np.eye(K)
X = np.resize([1.5, -1.5, 0.5, -1.0, 1.0], N)
NO_ANGLE = np.isin(np.arange(N), [1, 7, 12, 15])


class Joint(Opened):
    def __init__(self):
        with pm.Model() as model:
            self.build()
        super().__init__(model)
        self.order = self.laid_out_rows()

    def build(self):
        states = tor.TPN.dist(pm.VonMises("mu", CENTRES, 4), pt.exp(pm.Normal("c", 0.5, 0.5, shape=(K, 1))), [[1.0]])
        logits = pm.Normal("base", -1, 0.7, shape=(K, 1)) + X[:, None, None] * pm.Normal("slope", 0.5, 1, shape=(K, 1))
        transition = pt.special.softmax(LEAVING * logits, axis=-1)
        observed, times = np.where(NO_ANGLE, np.nan, X)[:, None], pd.MultiIndex.from_tuples(TIMES)
        return tor.HiddenMarkov("theta", transition, states, observed=observed, times=times)

    def laid_out_rows(self):
        return np.flatnonzero(~NO_ANGLE)

    def slots(self, name):
        (slots,) = (slots for key, slots in self.problem.slots.items() if key.split("_")[0] == name)
        return slots

    def draw_path(self, base, slope):
        """The state at each row, and at each of the sampler's nodes."""
        chances = special.softmax(LEAVING * (base + X[:, None, None] * slope), axis=-1)
        labels, nodes = [], []
        for i, (_, time) in enumerate(TIMES):
            if time == 0:
                path = [int(self.rng.random() < chances[i, 0, 1] / (chances[i, 0, 1] + chances[i, 1, 0]))]
            else:
                path = [labels[-1]]
                for _ in range(time - TIMES[i - 1][1]):
                    path.append(int(self.rng.random() < chances[i, path[-1], 1]))
                path = path[1:]
            labels.append(path[-1])
            nodes += path if len(path) <= 4 else path[-1:]
        return np.array(labels), nodes

    def draw_chain(self):
        """The parameters that bear on the states, and then as ``draw_path``."""
        given = {"base": self.rng.normal(-1, 0.7, (K, 1)), "slope": self.rng.normal(0.5, 1, (K, 1))}
        return given, *self.draw_path(**given)

    def draw(self):
        rng, mixture = self.rng, self.term.mixture
        given, labels, mixture.markov.states[:] = self.draw_chain()
        given |= {"mu": rng.vonmises(CENTRES, 4), "c": rng.normal(0.5, 0.5, (K, 1))}
        for name, values in given.items():
            self.x[self.slots(name)] = values
        kappa = np.exp(given["c"][labels, 0])
        z = (kappa + rng.normal(size=(N, 2)) @ [1, 1j]) * np.exp(1j * given["mu"][labels, 0])
        self.points, rows = (z / abs(z) * ~NO_ANGLE)[self.order], self.order.size
        mixture.layout.cells.cos[0, :rows], mixture.layout.cells.sin[0, :rows] = self.points.real, self.points.imag
        mixture.radii.relative[0, :rows] = (abs(z) / np.sqrt(kappa**2 + 2))[self.order]
        self.term.labels[:] = labels[self.order]
        self.term.note_new_labels()

    def features(self):
        mu, c, base, slope = (self.x[self.slots(name)][:, 0] for name in ("mu", "c", "base", "slope"))
        markov, labels = self.term.mixture.markov, self.term.labels
        nodes = np.flatnonzero(markov.row != NO_ROW)[1:]
        x, before = X[self.order[markov.row[nodes]]], markov.states[nodes - 1]
        left, is_long = markov.states[nodes] != before, np.isin(nodes, markov.long_nodes)
        return np.concatenate([
            np.cos(mu - CENTRES[:, 0]), c, base, slope, base**2, slope**2,
            [labels.sum(), left.sum(), left @ x, left @ (x * slope[before]), left @ base[before], left @ is_long],
            [(self.points * np.exp(-1j * mu[labels])).real.sum(), markov.states[0] * (slope[0] - slope[1])],
        ])  # fmt: skip

    def largest_z(self, move, times=3):
        changes = []
        for _ in range(REPLICATES):
            self.draw()
            before = self.features()
            for _ in range(times):
                move(self)
            changes.append(self.features() - before)
        changes = np.array(changes)
        assert (np.abs(changes) > 1e-4).any(axis=1).mean() > 0.1, "the move hardly ever moves"
        return np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-7)).max()


def sweep(joint):
    joint.refresh()
    joint.move_blocks()


def redraw(joint):
    joint.problem.load_parameters(joint.x)
    joint.term.redraw(joint.problem.values, joint.rng)


@pytest.mark.slow
def test_each_move():
    joint = Joint()
    scores = {move.__name__: joint.largest_z(move) for move in (Joint.refresh, Joint.move_blocks, sweep)}
    scores["redraw"] = joint.largest_z(redraw, times=1)
    assert max(scores.values()) < LIMIT, scores


@pytest.mark.slow
def test_states_drawn_with_the_matrix_of_another_row_are_caught():
    joint = Joint()
    sources = joint.term.mixture.markov.gap_source
    sources[:] = np.roll(sources, 1)
    assert joint.largest_z(Joint.refresh) > LIMIT


@pytest.mark.slow
def test_moves_counted_under_the_matrix_of_the_row_before_are_caught():
    joint = Joint()
    markov = joint.term.mixture.markov
    markov.source[markov.gap >= 0] = np.roll(markov.source[markov.gap >= 0], 1)
    assert joint.largest_z(Joint.move_blocks) > LIMIT
