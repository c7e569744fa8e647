"""Which coordinates move together, and what depends on each such group."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pymc_torus._kernels.mixture.mixture import WEIGHTS
from pymc_torus._kernels.mixture.reach import mark_ancestors, mark_descendants
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._kinds.term import Term
from pymc_torus._sampling.lowering.problem import Problem

_LARGEST_GROUP = 200  # coordinates, beyond which a dense metric costs more than it saves


class Part(NamedTuple):
    """A factor of the likelihood: a mixture's weights or one of its components, or a whole term of another kind."""

    term: Term
    number: int | None

    @property
    def is_component(self) -> bool:
        return self.number not in (None, WEIGHTS)


class Conjugate(NamedTuple):
    """A Dirichlet vector from which some of a mixture's labels are drawn."""

    term: MixtureTerm
    vector: int  # which of the term's
    concentration_slots: np.ndarray


class Group(NamedTuple):
    coordinates: np.ndarray
    parts: list[Part]  # that depend on them
    operations: np.ndarray  # of the tape, likewise
    matrices: np.ndarray
    conjugate: Conjugate | None = None
    spare: bool = False  # whether other groups cover its coordinates, and it only helps the mixing

    @property
    def owner(self) -> Part | None:
        """The component that alone depends on it."""
        return self.parts[0] if len(self.parts) == 1 and self.parts[0].is_component and not self.spare else None


class _Dependence:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._tape = problem, problem.target.tape
        matrices = problem.target.matrices
        self._matrices = [
            (np.arange(start - d * bool(nu), start + d * (d - 1) // 2), np.arange(slot, slot + d * d))
            for d, start, slot, nu in zip(matrices.size, matrices.start, matrices.slot, matrices.nu, strict=True)
        ]
        self.parts: list[Part] = []
        rows, scale = [], problem.size
        for term, outputs in zip(problem.terms, problem.output_slots, strict=True):
            if isinstance(term, MixtureTerm):
                self.parts += [Part(term, number) for number in term.parts]
                rows += [self._above(term.slots_of(number)) for number in term.parts]
            else:
                self.parts.append(Part(term, None))
                rows.append(self._above(np.concatenate(outputs, axis=None)))
                rows[-1][scale : scale + term.scales] = True
                scale += term.scales
        self.table = np.array(rows)  # (parts, coordinates)

    def _above(self, slots: np.ndarray) -> np.ndarray:
        """A mask of the coordinates that these slots depend on. Nothing is known of a graph that PyTensor runs."""
        mask = np.full(self._tape.values.size, bool(self._tape.forward_call))
        mask[slots] = True
        mark_ancestors(self._tape.operands, mask)
        above = np.zeros(self._problem.dimension, dtype=bool)
        above[: self._problem.size] = mask[: self._problem.size]
        for coordinates, own in self._matrices:
            above[coordinates] = mask[own].any()
        return above

    def group(self, coordinates: np.ndarray) -> Group:
        mask = np.zeros(self._tape.values.size, dtype=bool)
        mask[coordinates[coordinates < self._problem.size]] = True
        matrices = [g for g, (own, _) in enumerate(self._matrices) if mask[own].any()]
        for g in matrices:
            mask[self._matrices[g][1]] = True
        mark_descendants(self._tape.operands, mask)
        parts = [part for part, row in zip(self.parts, self.table, strict=True) if row[coordinates].any()]
        operations = np.flatnonzero(mask[mask.size - self._tape.codes.size :])
        return Group(coordinates, parts, operations, np.array(matrices, dtype=np.int64))


def _find_conjugates(problem: Problem, x: np.ndarray) -> Iterator[tuple[np.ndarray, Conjugate]]:
    """They are known by their values at ``x``, which must be a random position."""
    problem.load_parameters(x)
    for term in problem.terms:
        if not isinstance(term, MixtureTerm):
            continue
        vectors = problem.values[term.mixture.weights.slots]
        for name, concentration in term.dirichlets:
            coordinates = problem.slots.get(name)
            if coordinates is None or coordinates.shape[-1] != term.count - 1 or term.count == 1:
                continue
            concentration = np.broadcast_to(concentration, (*coordinates.shape[:-1], term.count))
            for at in np.ndindex(coordinates.shape[:-1]):
                logs = np.append(x[coordinates[at]], -x[coordinates[at]].sum())
                for vector in np.flatnonzero(np.isclose(vectors, softmax(logs), rtol=1e-9, atol=0).all(axis=1))[:1]:
                    yield coordinates[at], Conjugate(term, int(vector), concentration[at].astype(np.int64))


def find_groups(problem: Problem, x: np.ndarray) -> list[Group]:
    """Each Dirichlet vector, each component's own coordinates, and the rest by what they bear on."""
    dependence = _Dependence(problem)
    groups, left = [], np.ones(problem.dimension, dtype=bool)
    for coordinates, conjugate in _find_conjugates(problem, x):
        group = dependence.group(coordinates)
        groups += [group._replace(conjugate=conjugate), group._replace(spare=True)]
        left[coordinates] = False

    is_component = np.array([part.is_component for part in dependence.parts])
    for row in dependence.table[is_component]:
        own = left & row & (dependence.table.sum(axis=0) == 1)
        if own.any():
            groups.append(dependence.group(np.flatnonzero(own)))
            left &= ~own

    is_weights = np.array([part.number == WEIGHTS for part in dependence.parts])
    on_rows, on_weights = dependence.table[~is_weights].any(axis=0), dependence.table[is_weights].any(axis=0)
    for kind in (left & on_rows, left & ~on_rows & on_weights, left & ~on_rows & ~on_weights):
        coordinates = np.flatnonzero(kind)
        groups += map(dependence.group, np.split(coordinates, range(_LARGEST_GROUP, coordinates.size, _LARGEST_GROUP)))
    # What components share can be pinned by what each has of its own, as a centre is by offsets from it.
    on_components = dependence.table[is_component].any(axis=0)
    if (left & on_components).any() and (~left & on_rows).any() and on_rows.sum() <= _LARGEST_GROUP:
        groups.append(dependence.group(np.flatnonzero(on_rows))._replace(spare=True))
    return [group for group in groups if group.coordinates.size]
