"""A problem's groups of coordinates, laid out for the kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_torus._kernels.mixture import mixture as kernels
from pymc_torus._kernels.mixture.block import BLOCK, new_block
from pymc_torus._kernels.mixture.information import new_information
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kernels.table.wiring import Marginal
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.mixture.grouping import Group, Part


def _has_formula(part: Part | None) -> bool:
    """Whether it is a component whose information ``_kernels/mixture/information.py`` knows."""
    if part is None or not isinstance(part.term, MixtureTerm):
        return False
    own = part.term.mixture.layout.components
    plain = not own.varies[part.number].any() and not own.density_slots.size
    return plain and (own.marginal[part.number] != Marginal.VON_MISES).all()


class PinnedBlock:
    """A group at an address, with all that must stay alive for that."""

    def __init__(self, problem: Problem, group: Group) -> None:
        self.group, self.coordinates = group, group.coordinates
        self.has_formula = _has_formula(group.owner)
        self._part_states = np.array([[part.term.state.address, part.number or 0] for part in group.parts])
        likelihoods = [self._addresses(problem, part, i) for i, part in enumerate(group.parts)]
        given: dict[str, Any] = {"operations": group.operations, "matrices": group.matrices}
        given["likelihoods"] = np.array(likelihoods, dtype=np.int64).reshape(-1, 4)
        if group.conjugate is not None:
            term, vector, given["concentration_slots"] = group.conjugate
            given["counts"] = term.mixture.weights.counts[vector]
        elif self.has_formula:
            owner = group.parts[0]
            given["information"] = new_information(len(owner.term.views[0].corr))
            given["jacobian"] = np.zeros((len(given["information"].matrix), self.coordinates.size))
            given |= {"mixture": owner.term.state.address, "component": owner.number}
        self.arrays = new_block(problem.target, problem.dimension, self.coordinates, **given)
        self._pinned = Pinned(self.arrays, BLOCK)
        self.address = self._pinned.address

    def _addresses(self, problem: Problem, part: Part, at: int) -> Sequence[int]:
        if part.number is None:
            return problem.target.likelihoods[problem.terms.index(part.term)]
        return [self._part_states[at].ctypes.data, kernels.part_density(), 0, kernels.rescale()]

    @property
    def is_conjugate(self) -> bool:
        return self.group.conjugate is not None

    def components_of(self, term: MixtureTerm) -> set[int]:
        """Those that depend on it."""
        return {part.number for part in self.group.parts if part.term is term and part.number is not None} - {
            kernels.WEIGHTS
        }
