"""Where other modes may lie, given one of them.

Modes differ in the sign of one correlation, in the signs between a group of columns and the rest, or in where
some columns' locations lie. Columns whose angles plainly move together, or plainly against each other, are
moved as one group, which is what keeps the search short on well-behaved data.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pymc_torus._circle import mean_direction, wrap
from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._kernels.runtime.tape import backward
from pymc_torus._kernels.table.wiring import LOCATION
from pymc_torus._kinds.term import View
from pymc_torus._sampling.lowering.problem import Problem

# An association is plain when the resultant lengths of a pair's difference and sum differ by this much,
# after allowing three standard errors.
_PLAIN = 0.3
# Sines that agree with the sign of ρ by this many standard errors leave no room for the other sign.
_SETTLED = 3.5
# Nearer to zero than this many standard errors, a sweep's own changes of sign cross the valley at ρ = 0.
_SHALLOW = 4.0
_COHERENT = 0.7  # strong enough that no correlation drifts through zero while the rest find their sizes


def all_flips(problem: Problem) -> list[tuple[int, int, int]]:
    """Each correlation of each matrix, and each whole column, as ``scale_correlations`` takes them."""
    sizes = problem.target.matrices.size
    return [(g, j, k) for g, d in enumerate(sizes) for j in range(d) for k in range(j + (d > 2))]


def _sensitivity(problem: Problem, slots: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """The gradient of a weighted sum of slots, leaving aside what reaches them from a matrix variable."""
    tape, gradient = problem.target.tape, np.zeros(problem.dimension)
    tape.adjoint[:] = 0.0
    np.add.at(tape.adjoint, slots, weights)
    backward(tape)
    gradient[: problem.size] = np.nan_to_num(tape.adjoint[: problem.size])
    return gradient


def _turn_direction(problem: Problem, view: View, j: int) -> np.ndarray:
    """The least change in the position that turns column ``j``'s location by one radian, to first order."""
    cells, slots = view.columns.cells, view.columns.wiring.slots[LOCATION, j]
    direction = _sensitivity(problem, slots, cells.seen[j] / max(cells.counts[j], 1) if slots.size > 1 else 1.0)
    if direction[problem.periodic].any():  # an angle, where there is one, is what turns
        direction *= problem.periodic
    return direction / (direction @ direction or 1.0)


def _association(view: View, cos: np.ndarray, sin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The resultant length of each pair's difference less that of its sum, and the rows that have the pair."""
    z, pairs = cos + 1j * sin, np.maximum(view.columns.cells.seen @ view.columns.cells.seen.T, 1.0)
    return (np.abs(z @ z.conj().T) - np.abs(z @ z.T)) / pairs, pairs


def _coherent_coordinates(view: View) -> np.ndarray:
    """Those of correlations that are all of one size, with each column on the side that its angles favour."""
    association = _association(view, view.columns.cells.cos, view.columns.cells.sin)[0]
    scale = np.sqrt(np.maximum(np.diag(association), 1e-12))
    sides = np.copysign(1.0, np.linalg.eigh(association / np.outer(scale, scale))[1][:, -1])
    i, j = np.tril_indices(len(sides), -1)
    return sides[i] * sides[j] * np.arctanh(_COHERENT / (1 + j * _COHERENT))


def _groups(view: View) -> list[list[int]]:
    """Clusters of columns, the whole set last, that no plain association ties to a column outside."""
    d, (association, pairs) = len(view.corr), _association(view, *view.columns.work.angle)
    plain = np.sign(view.corr) * association - 3 / np.sqrt(pairs) > _PLAIN
    clusters = [[j] for j in range(d)]
    if d > 1:
        distance = squareform(1 - np.abs(view.corr), checks=False)
        for a, b, *_ in linkage(distance, "average").astype(int):
            clusters.append(clusters[a] + clusters[b])
    return [group for group in clusters if not np.delete(plain[group], group, axis=1).any()]


def _doubtful_pairs(view: View) -> np.ndarray:
    """Correlations far enough from zero to hold a chain, whose sign the pair's own angles do not settle."""
    sines, squares = view.columns.work.angle[1], view.columns.work.angle[1] ** 2
    agreement = np.sign(view.corr) * (sines @ sines.T) / np.sqrt(squares @ squares.T + 1e-300)
    strength = np.abs(view.corr) * np.sqrt(2 * view.columns.cells.seen @ view.columns.cells.seen.T)
    return np.argwhere(np.tril((agreement < _SETTLED) & (strength > _SHALLOW), -1) & (len(sines) > 2))


class Guesser:
    """Makes guesses from the position ``x`` by changing what one view sees."""

    def __init__(self, problem: Problem, view: View, x: np.ndarray) -> None:
        problem.load_views(x)
        self.x, self.d, self.matrices = x, len(view.corr), problem.target.matrices
        self.own = np.flatnonzero((self.matrices.size == self.d) & (self.d > 1))
        self.groups, self.pairs = _groups(view), _doubtful_pairs(view)
        self.corr, self.coherent = view.corr.copy(), _coherent_coordinates(view)
        offsets = (
            np.arctan2(view.columns.cells.sin, view.columns.cells.cos)
            - problem.values[view.columns.wiring.slots[LOCATION]]
        )
        self.offsets = np.where(view.columns.cells.seen, wrap(offsets), np.nan)[:, : view.rows].astype(np.float32)
        # The coordinates behind a cov that the user built, such as a single ρ or a length scale.
        self.shaping = np.flatnonzero(_sensitivity(problem, view.cov_slots, np.tri(self.d, k=-1)))
        self.directions = np.array([_turn_direction(problem, view, j) for j in range(self.d)])

    def _change(self, columns: Sequence[int], turns: np.ndarray, by: float | np.ndarray) -> np.ndarray:
        guess = self.x + np.nan_to_num(turns) @ self.directions[columns]
        for g in self.own:
            for j, factor in zip(columns, np.broadcast_to(by, len(columns)), strict=True):
                scale_correlations(self.matrices, g, j, j, factor, guess)
        return guess

    def plain_starts(self) -> Iterator[np.ndarray]:
        """Each column at its mean direction, first with correlations so weak that the data choose their signs.

        Strongly related cosines would freeze those signs at random, so then with signs that suit each other.
        """
        guess = self._change(range(self.d), mean_direction(self.offsets, axis=1), 0.1)
        yield guess.copy()
        if self.d > 2 and len(self.own):
            for first in self.matrices.start[self.own]:
                guess[first : first + self.coherent.size] = self.coherent
            yield guess

    def systematic(self) -> Iterator[np.ndarray]:
        """The plain starts, and each doubtful change of sign."""
        yield from self.plain_starts()
        for group in self.groups[:-1] if len(self.own) else []:
            yield self._change(group, np.zeros(len(group)), -1.0)
        for i in self.shaping:
            yield np.where(np.arange(self.x.size) == i, -self.x, self.x)
        for j, k in self.pairs:
            for g in self.own:
                guess = self.x.copy()
                if np.isfinite(scale_correlations(self.matrices, g, j, k, -1.0, guess)):
                    yield guess

    def random(self, rng: np.random.Generator) -> np.ndarray:
        """A group turned as a whole, or onto one row's angles, and sometimes negated."""
        kind = rng.random()
        group = self.groups[-1] if kind < 0.2 else self.groups[rng.integers(len(self.groups))]
        if kind > 0.9:  # in case a plain association misleads
            group = [int(rng.integers(self.d))]
        if kind < 0.65 and self.offsets.size:
            turns = self.offsets[group, rng.integers(self.offsets.shape[1])].astype(float)
        else:
            turns = rng.uniform(0.5, 2 * np.pi - 0.5) * np.sign(self.corr[group[0], group])
        by = rng.choice([-1, 1]) * (1.0 if len(group) == self.d else 0.7)
        guess = self._change(group, turns, 0.4 * rng.choice([-1, 1], self.d) if kind < 0.2 else by)
        if rng.random() < 0.5:
            guess[self.shaping] *= rng.uniform(-1, 1, self.shaping.size)
        return guess
