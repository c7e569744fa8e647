"""Where other modes may lie, given one of them.

Modes differ in the sign of one correlation, in the signs between a group of columns and the rest, or in some columns'
locations, slopes or phases. Columns whose angles plainly move together, or plainly against each other, are
moved as one group, which is what keeps the search short on well-behaved data.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pymc_torus._kernels.matrix_prior import scale_correlations, write_coordinates
from pymc_torus._kernels.table.wiring import CONCENTRATION, LOCATION, PHASE
from pymc_torus._kinds.term import View
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.association import doubtful_pairs, favoured_sides, loose_groups, sides
from pymc_torus._sampling.modes.directionless import aligning_turns, is_directionless, misaligned_clusters
from pymc_torus._sampling.modes.directions import sensitivity, turn_directions
from pymc_torus._sampling.modes.phases import phase_turns
from pymc_torus._sampling.modes.slopes import Slopes

_COHERENT = 0.7  # a correlation strong enough that none drifts through zero while the rest find their sizes
# Factors on a column's correlations: so that the data choose their signs afresh, so that they may, and so that a group
# that has been turned is not pulled straight back.
_ERASED, _WEAKENED, _LOOSENED = 0.1, 0.4, 0.7
_COLLAPSED = 0.1  # on the log scale, a smaller concentration takes longer to recover than a climb lasts
_RIDGE = 1e-12  # repeated columns make R singular but for rounding
_LEAST_TURN = 0.5  # radians; a smaller turn would only fall back

# The chances of each kind of random guess. What is left over in the first two is a loose group, and a uniform turn.
_ALL_COLUMNS, _ONE_COLUMN = 0.2, 0.1  # one column, in case a plain association misleads
_ONTO_A_ROW = 0.65
_NEW_SLOPES, _NEW_SHAPE = 0.5, 0.5
_ALIGNED_PHASES = 0.6


def all_flips(problem: Problem) -> list[tuple[int, int, int]]:
    """Each correlation of each matrix, and each whole column, as ``scale_correlations`` takes them."""
    sizes = problem.target.matrices.size
    return [
        (g, j, k) for g in problem.general.built.tolist() for j in range(sizes[g]) for k in range(j + (sizes[g] > 2))
    ]


class Guesser:
    """Makes guesses from the position ``x`` by changing what one view sees."""

    def __init__(self, problem: Problem, view: View, x: np.ndarray, slopes: Slopes | None = None) -> None:
        problem.load_views(x)
        self.problem, self.view, self.x = problem, view, x
        self.d = len(view.corr)
        self.columns = list(range(self.d))
        self.corr = view.corr.copy()
        self.groups = loose_groups(view)
        self.pairs = doubtful_pairs(view)
        # The matrix variables that could be this view's.
        built = problem.general.built
        self.matrices = built[(problem.target.matrices.size[built] == self.d) & (self.d > 1)]
        # The coordinates behind a cov that the user built, such as a single ρ or a length scale.
        self.shaping = np.flatnonzero(sensitivity(problem, view.cov_slots, np.tri(self.d, k=-1)))

        self.slopes_of = slopes.of_column if slopes else np.zeros((self.d, x.size), dtype=bool)
        self.slope_settings = slopes.settings if slopes else []
        is_slope = np.asarray(self.slopes_of.any(axis=0))
        self.location_directions = turn_directions(problem, view, LOCATION, is_slope)
        self.phase_directions = np.zeros((self.d, x.size))
        if view.columns.wiring.has_phase:
            self.phase_directions = turn_directions(problem, view, PHASE, is_slope)

    def _residuals(self, guess: np.ndarray, rows: slice) -> np.ndarray:
        """Each angle less its location, as a point on the unit circle; 0 where it is missing."""
        self.problem.load_parameters(guess)
        cells, slots = self.view.columns.cells, self.view.columns.wiring.slots[LOCATION]
        locations = self.problem.values[slots if slots.shape[1] == 1 else slots[:, rows]]
        return (cells.cos[:, rows] + 1j * cells.sin[:, rows]) * np.exp(-1j * np.nan_to_num(locations))

    def _turned_onto(self, guess: np.ndarray, group: Sequence[int], rows: slice = slice(None)) -> np.ndarray:
        """With the group's locations at the mean direction of some rows."""
        turns = np.angle(self._residuals(guess, rows).sum(axis=1))
        return guess + turns[group] @ self.location_directions[group]

    def _centred(self, guess: np.ndarray) -> np.ndarray:
        """With the locations at the mean directions or, if there are none, where the columns agree with each other."""
        if not is_directionless(self.view):
            return self._turned_onto(guess, self.columns)
        turns = aligning_turns(self._residuals(guess, slice(None)), favoured_sides(self.view))
        return guess + turns @ self.location_directions

    def _scaled(self, guess: np.ndarray, group: Sequence[int], by: float | np.ndarray) -> np.ndarray:
        """With each of the group's columns' correlations multiplied."""
        guess = guess.copy()
        for g in self.matrices:
            for j, factor in zip(group, np.broadcast_to(by, len(group)), strict=True):
                scale_correlations(self.problem.target.matrices, g, j, j, factor, guess)
        return guess

    def _coherent(self, guess: np.ndarray, signs: np.ndarray) -> np.ndarray:
        """With correlations that are all of one size, and have the signs of the products of ``signs``."""
        guess = guess.copy()
        i, j = np.tril_indices(self.d, -1)
        partial = signs[i] * signs[j] * _COHERENT / (1 + j * _COHERENT)
        for first in self.problem.target.matrices.start[self.matrices]:
            guess[first : first + partial.size] = np.arctanh(partial)
        return guess

    def _with_slopes(self, guess: np.ndarray, group: Sequence[int], setting: np.ndarray) -> np.ndarray:
        return np.where(self.slopes_of[group].any(axis=0), setting, guess)

    def _revived(self, origin: np.ndarray) -> np.ndarray:
        """With the concentrations that have collapsed put back as they are at ``origin``."""
        self.problem.load_parameters(self.x)
        slots = self.view.columns.wiring.slots[CONCENTRATION]
        collapsed = slots[self.problem.values[slots].mean(axis=1) < _COLLAPSED]
        return np.where(sensitivity(self.problem, collapsed, 1.0) != 0, origin, self.x)

    def _aligned(self, guess: np.ndarray) -> np.ndarray:
        """With any phases where the guess's locations and signs want them."""
        if not (self.phase_directions.any() and self.problem.load_views(guess)):
            return guess
        is_free = np.asarray(self.phase_directions.any(axis=1))
        return guess + phase_turns(self.view, is_free) @ self.phase_directions

    def plain_starts(self, origin: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """Each column at its mean direction, first with correlations so weak that the data choose their signs.

        Strongly related cosines would freeze those signs at random, so then with signs that suit each other.
        ``origin`` is the model's initial position, if ``x`` has come a long way from it.
        """
        has_phase = self.phase_directions.any()
        start = self.x if origin is None else self._revived(origin)
        for setting in self.slope_settings or [start]:
            centred = self._centred(self._with_slopes(start, self.columns, setting))
            yield self._aligned(self._scaled(centred, self.columns, _ERASED))
            if len(self.matrices) and (self.d > 2 or has_phase):
                yield self._aligned(self._coherent(centred, favoured_sides(self.view)))
            for group in self.groups[:-1] if has_phase else []:  # a phase can make a mode of either sign
                yield self._aligned(self._scaled(centred, group, -1.0))

    def changes_of_sign(self) -> Iterator[np.ndarray]:
        """Each that the data leave in doubt."""
        for group in self.groups[:-1] if len(self.matrices) else []:
            negated = self._scaled(self.x, group, -1.0)
            yield negated
            if self.phase_directions.any():
                yield self._aligned(negated)
        for i in self.shaping:
            yield self._aligned(np.where(np.arange(self.x.size) == i, -self.x, self.x))
        for j, k in self.pairs:
            for g in self.matrices:
                guess = self.x.copy()
                if np.isfinite(scale_correlations(self.problem.target.matrices, g, j, k, -1.0, guess)):
                    yield guess

    def half_turns(self) -> Iterator[np.ndarray]:
        """Each cluster that nothing plainly holds where it is, turned by π and cut loose from the rest."""
        if not is_directionless(self.view):
            return
        for group in misaligned_clusters(self._residuals(self.x, slice(None)), sides(self.corr), self.corr):
            guess, inside = self.x + np.pi * self.location_directions[group].sum(axis=0), np.isin(self.columns, group)
            corr = self.corr * np.where(inside == inside[:, None], 1.0, _ERASED)
            factor = np.linalg.cholesky(corr + _RIDGE * np.eye(self.d))
            for first in self.problem.target.matrices.start[self.matrices]:
                write_coordinates(factor, self.d, guess[first:])
            yield guess

    def random(self, rng: np.random.Generator) -> np.ndarray:
        """A group turned as a whole, or onto one row's angles, and sometimes negated."""
        kind = rng.random()
        if kind < _ALL_COLUMNS:
            group = self.columns
            factors: float | np.ndarray = _WEAKENED * rng.choice([-1, 1], self.d)
        else:
            is_single = kind > 1 - _ONE_COLUMN
            group = [int(rng.integers(self.d))] if is_single else self.groups[rng.integers(len(self.groups))]
            factors = rng.choice([-1, 1]) * (1.0 if len(group) == self.d else _LOOSENED)

        if self.slope_settings and rng.random() < _NEW_SLOPES:
            setting = self.slope_settings[rng.integers(len(self.slope_settings))]
            guess = self._turned_onto(self._with_slopes(self.x, group, setting), group)
        elif kind < _ONTO_A_ROW and self.view.rows:
            row = rng.integers(self.view.rows)
            guess = self._turned_onto(self.x, group, slice(row, row + 1))
        else:
            turns = rng.uniform(_LEAST_TURN, 2 * np.pi - _LEAST_TURN) * np.sign(self.corr[group[0], group])
            guess = self.x + turns @ self.location_directions[group]

        guess = self._scaled(guess, group, factors)
        if rng.random() < _NEW_SHAPE:
            guess[self.shaping] *= rng.uniform(-1, 1, self.shaping.size)
        if rng.random() < _ALIGNED_PHASES:
            return self._aligned(guess)
        return guess + rng.uniform(-np.pi, np.pi, len(group)) @ self.phase_directions[group]
