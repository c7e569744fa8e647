"""A record of the steps of a matrix recursion, so that no step is computed twice.

The filter's covariances do not depend on the data, only on which cells and rows are missing, and they forget their
past. So they settle, on one value or on a cycle, and every like gap disturbs them in the same way. A step is known by
its kind and its input. A year of hourly rows with a hundred gaps takes a few hundred steps.
"""

from typing import Any, NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import float_bits, inlined
from pymc_torus._kernels.runtime.lanes import padded

OUTPUT = 0  # the first of a step's matrices. Its input is its parent's output.
ROOT = np.int64(0)  # a step that only has an output, from which the recursion starts
KIND, PARENT, LAST_CHILD = range(3)
# Inputs count as equal when no entry differs by more than this share of its row's diagonal. That is far below what a
# posterior can show, and below what the finite differences of the sampler's metric can.
_TOLERANCE = 1e-11
_COARSE = np.uint64(32)  # bits dropped from a trace for its hash, which leaves six digits
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Memo(NamedTuple):
    links: np.ndarray  # (steps, 3)
    matrices: np.ndarray  # (steps, matrices, 2, d, d); only the pages of the steps taken are ever touched
    by_hash: np.ndarray  # the latest step with each hash


def new_memo(rows: int, matrices: int, d: int) -> Memo:
    return Memo(
        np.zeros((rows + 1, 3), dtype=np.uint32),
        np.zeros((rows + 1, matrices, 2, d, padded(d))),
        np.zeros(2 ** int(rows).bit_length(), dtype=np.uint32),
    )


@inlined
def forget(memo: Memo) -> None:
    for i in range(memo.by_hash.size):
        memo.by_hash[i] = ROOT
    memo.links[ROOT, LAST_CHILD] = ROOT


@inlined
def _same_output(matrices: np.ndarray, one: int, other: int, d: int) -> bool:
    """Whether two steps' outputs agree to within the tolerance."""
    for part in range(2):
        for j in range(d):
            limit = _TOLERANCE * matrices[one, OUTPUT, part, j, j]
            for m in range(d):
                if not abs(matrices[one, OUTPUT, part, j, m] - matrices[other, OUTPUT, part, j, m]) <= limit:
                    return False
    return True


@inlined
def follow(memo: Memo, previous: int, kind: int, unused: Any, d: int) -> Any:
    """The step of this kind after ``previous``. If that is ``unused``, it is new and the caller must compute it."""
    links, matrices = memo.links, memo.matrices
    step = np.int64(links[previous, LAST_CHILD])
    if step != ROOT and links[step, KIND] == kind:
        return step
    trace = 0.0
    for j in range(d):
        trace += matrices[previous, OUTPUT, 0, j, j] + matrices[previous, OUTPUT, 1, j, j]
    key = ((float_bits(trace) >> _COARSE) * _SCRAMBLE + np.uint64(kind)) * _SCRAMBLE
    place = (key >> _COARSE) & np.uint64(memo.by_hash.size - 1)
    step = np.int64(memo.by_hash[place])
    if step == ROOT or links[step, KIND] != kind or not _same_output(matrices, links[step, PARENT], previous, d):
        step = unused
        memo.by_hash[place] = step
        links[step, KIND] = kind
        links[step, PARENT] = previous
        links[step, LAST_CHILD] = ROOT
    links[previous, LAST_CHILD] = step
    return step
