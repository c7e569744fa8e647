"""Where else the relation between two angles of a series may have a mode."""

from collections.abc import Iterator

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.series.pairs import phase_turns

_DOUBTFUL = 7.0  # standard errors from 0, within which another sign or a pocket may fit as well
_POCKETS = [(1.0, 0.0, 0.0), (-1.0, 0.0, 0.0)]  # u_jk, N_jk and N_kj
_QUARTER_TURNS = np.pi / 2 * np.arange(4)


def other_relations(problem: Problem, x: np.ndarray, *, pockets: bool) -> Iterator[np.ndarray]:
    """Each doubtful pair negated and, with ``pockets``, put in its pocket on either side of 0; at several phases.

    A pocket that relates the sines has a mirror image half a turn away, which the cosines alone tell from it.
    """
    for relations in problem.relations:
        turns, doubtful = phase_turns(problem, relations, x), relations.within(x, _DOUBTFUL)
        for (j, _), own in zip(relations.pairs[doubtful], relations.of_pairs[doubtful], strict=True):
            straight = problem.straightened(x)
            for entries in [-straight[own], *(_POCKETS if pockets else [])]:
                straight[own] = entries
                if (guess := problem.bent(straight)) is not None:
                    yield from (guess + by * turns[j] for by in (_QUARTER_TURNS if turns[j].any() else [0.0]))
