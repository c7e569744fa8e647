"""Which matrix variables can be updated an entry at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.entries.move import ENTRIES, new_entries
from pymc_torus._kernels.matrix_prior import Matrices
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kernels.runtime.tape import Tape
from pymc_torus._kinds.independent.term import IndependentTerm
from pymc_torus._kinds.term import Term

_FEWEST_ANGLES = 14  # with fewer, Hamiltonian paths meet so few kinks that they do as well without the move


class EntrywiseMatrix(NamedTuple):
    state: Pinned  # of its move
    slots: np.ndarray  # (d, d)
    coordinates: slice  # of its correlations, in the position
    rows: int  # that have it as their cov


def entrywise_matrices(
    tape: Tape, matrices: Matrices, terms: Sequence[Term], outputs: Sequence[Sequence[np.ndarray]]
) -> list[EntrywiseMatrix]:
    """The wide matrices whose correlations nothing uses but as the cov of independent rows.

    The move knows those rows and the matrix's own prior, and would miss any other term. ``outputs`` holds the slots
    that each term reads.
    """
    if tape.forward_call:  # then there is no telling what uses them
        return []
    found = []
    for g in np.flatnonzero(matrices.size >= _FEWEST_ANGLES):
        d, first = matrices.size[g], matrices.start[g]
        slots = matrices.slot[g] + np.arange(d * d).reshape(d, d)
        tables = [
            term
            for term in terms
            if isinstance(term, IndependentTerm) and np.array_equal(term.table.correlation.slots, slots)
        ]
        readers = [tape.operands, np.array(tape.log_prior), *(own for term in outputs for own in term)]
        uses = sum(np.isin(reader, slots[~np.eye(d, dtype=bool)]).any() for reader in readers)
        if tables and uses == len(tables):
            state = Pinned(new_entries(matrices, int(g), [table.state.address for table in tables]), ENTRIES)
            coordinates = slice(first, first + d * (d - 1) // 2)
            found.append(EntrywiseMatrix(state, slots, coordinates, sum(table.rows for table in tables)))
    return found
