"""The residuals of missing cells, given the rest of their rows.

With P the precision of a complete row and M a pattern's missing cells, those are normal with precision P_MM and mean
−P_MM⁻¹ P_MO residual_O. Once that mean is put in, P gives the row the very pulls that its own pattern's precision
would. So a pattern costs a matrix as small as its gap, and no more than a complete row besides.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, in_first, load, spread, store
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.runtime.padded import clear, invert_pair, new_pair, sandwich
from pymc_torus._kernels.runtime.random import normal
from pymc_torus._kernels.table.cells import Patterns


class Gaps(NamedTuple):
    """Workspace. Each pair of matrices is for the cosines and the sines."""

    columns: np.ndarray  # (d,) the missing columns of the pattern in hand, and then its observed ones
    rows: np.ndarray  # one for each missing column: P_MM⁻¹ in those columns, and P_MM⁻¹ P_MO in the others
    lost: np.ndarray
    scratch: np.ndarray  # one matrix


def new_gaps(d: int) -> Gaps:
    return Gaps(np.zeros(d, dtype=np.uint32), new_pair(d), new_pair(d), new_pair(d)[0])


@inlined
def _sort_columns(patterns: Patterns, p: int, columns: np.ndarray) -> int:
    """List the missing columns first, and return how many they are. A pattern with no rows lacks none."""
    size = 0
    for j in range(columns.size if patterns.rows[p] else 0):
        if patterns.seen[j, p]:
            columns[columns.size - 1 - j + size] = j
        else:
            columns[size] = j
            size += 1
    return size


@inlined
def _fill_means(precision: np.ndarray, gaps: Gaps, size: int, start: int, stop: int, residual: np.ndarray) -> float:
    """Fill the gaps in the rows of the pattern in hand, and ``gaps.rows``. Return the log determinants of P_MM."""
    columns, rows = gaps.columns, gaps.rows
    for a in range(size):
        for m in range(0, columns.size, WIDTH):
            store(rows, (0, a, m), load(precision, (0, columns[a], m)))
            store(rows, (1, a, m), load(precision, (1, columns[a], m)))
    log_det, observed = invert_pair(rows, columns[:size]), columns[size:]
    for a in range(size):
        for i in range(start, stop, WIDTH):
            cos = sin = spread(0.0)
            for j in observed:
                cos -= rows[0, a, j] * load(residual, (0, j, i))
                sin -= rows[1, a, j] * load(residual, (1, j, i))
            store(residual, (0, columns[a], i), in_first(stop - i, cos, load(residual, (0, columns[a], i))))
            store(residual, (1, columns[a], i), in_first(stop - i, sin, load(residual, (1, columns[a], i))))
    return log_det


@inner
def integrate_gaps(precision: np.ndarray, patterns: Patterns, gaps: Gaps, residual: np.ndarray) -> float:
    """Put in the means. Return what the gaps add to the log determinants of complete rows.

    ``lost`` is then what they take from the sum of the rows' precisions, P (Σ P_MM⁻¹) P.
    """
    total, has_gaps, columns, lost = 0.0, False, gaps.columns, gaps.lost
    for part in range(2):
        clear(lost[part], columns.size)
    for p in range(patterns.rows.size):
        size, count = _sort_columns(patterns, p, columns), patterns.rows[p]
        if size:
            has_gaps = True
            total += count * _fill_means(precision, gaps, size, patterns.start[p], patterns.start[p + 1], residual)
        for a in range(size):
            for m in columns[:size]:
                lost[0, columns[a], m] += count * gaps.rows[0, a, m]
                lost[1, columns[a], m] += count * gaps.rows[1, a, m]
    for part in range(2 if has_gaps else 0):
        sandwich(precision[part], lost[part], gaps.scratch, columns.size)
    return total


@inner
def fill_gaps(precision: np.ndarray, patterns: Patterns, gaps: Gaps, residual: np.ndarray, stream: np.ndarray) -> None:
    """Put in a draw."""
    columns, factor = gaps.columns, gaps.scratch
    for p in range(patterns.rows.size):
        size, start, stop = _sort_columns(patterns, p, columns), patterns.start[p], patterns.start[p + 1]
        _fill_means(precision, gaps, size, start, stop, residual)
        for part in range(2 if size else 0):
            for a in range(size):
                for b in range(a + 1):
                    factor[a, b] = gaps.rows[part, a, columns[b]]
            cholesky(factor, size)
            for i in range(start, stop):
                for b in range(size):
                    noise = normal(stream)
                    for a in range(b, size):
                        residual[part, columns[a], i] += factor[a, b] * noise
