"""The residuals of missing cells, given the rest of their rows.

With P the precision of a complete row and M a pattern's missing cells, those are normal with precision P_MM and mean
−P_MM⁻¹ P_MO residual_O. Once that mean is put in, P gives the row the very pulls that its own pattern's precision
would. So a pattern costs a matrix as small as its gap, and no more than a complete row besides.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.linalg import cholesky, invert, sandwich
from pymc_torus._kernels.runtime.random import normal
from pymc_torus._kernels.table.cells import Patterns


class Gaps(NamedTuple):
    """Workspace."""

    columns: np.ndarray  # (d,) the missing columns of the pattern in hand, and then its observed ones
    cov: np.ndarray  # (d, d) its P_MM⁻¹
    pull: np.ndarray  # (d, lanes) P_MO residual_O of the rows in hand
    mean: np.ndarray  # (lanes,)
    lost: np.ndarray  # (2, d, d) of the cosines and of the sines
    scratch: np.ndarray  # (d, d)


def new_gaps(d: int) -> Gaps:
    shapes: list[tuple[int, ...]] = [(d, d), (d, WIDTH), (WIDTH,), (2, d, d), (d, d)]
    return Gaps(np.zeros(d, dtype=np.uint32), *(np.zeros(shape) for shape in shapes))


@inlined
def _sort_columns(patterns: Patterns, p: int, columns: np.ndarray) -> int:
    """Return how many are missing. A pattern with no rows lacks none."""
    size = 0
    for j in range(columns.size if patterns.rows[p] else 0):
        if patterns.seen[j, p]:
            columns[columns.size - 1 - j + size] = j
        else:
            columns[size] = j
            size += 1
    return size


@inner
def _fill_means(precision: np.ndarray, gaps: Gaps, size: int, start: int, stop: int, residual: np.ndarray) -> float:
    """Fill the gaps in the rows of the pattern in hand, and ``cov``. Return the log determinant of P_MM."""
    columns, cov = gaps.columns, gaps.cov
    for a in range(size):
        for b in range(size):
            cov[a, b] = precision[columns[a], columns[b]]
    log_det = invert(cov, size)
    for i in range(start, stop, WIDTH):
        for a in range(size):
            pull = spread(0.0)
            for j in columns[size:]:
                pull += precision[columns[a], j] * load(residual, (j, i))
            store(gaps.pull, (a, 0), pull)
        for a in range(size):
            mean = spread(0.0)
            for b in range(size):
                mean -= cov[a, b] * load(gaps.pull, (b, 0))
            store(gaps.mean, (0,), mean)
            for lane in range(WIDTH):
                if i + lane < stop:
                    residual[columns[a], i + lane] = gaps.mean[lane]
    return log_det


@inner
def integrate_gaps(precision: np.ndarray, patterns: Patterns, gaps: Gaps, residual: np.ndarray) -> float:
    """Put in the means. Return what the gaps add to the log determinants of complete rows.

    ``lost`` is then what they take from the sum of the rows' precisions, P (Σ P_MM⁻¹) P.
    """
    total, has_gaps, columns = 0.0, False, gaps.columns
    for part in range(2):
        for j in range(columns.size):
            for m in range(columns.size):
                gaps.lost[part, j, m] = 0.0
    for p in range(patterns.rows.size):
        size, rows = _sort_columns(patterns, p, columns), patterns.rows[p]
        for part in range(2 if size else 0):
            has_gaps = True
            start, stop = patterns.start[p], patterns.start[p + 1]
            total += rows * _fill_means(precision[part], gaps, size, start, stop, residual[part])
            for a in range(size):
                for b in range(size):
                    gaps.lost[part, columns[a], columns[b]] += rows * gaps.cov[a, b]
    for part in range(2 if has_gaps else 0):
        sandwich(precision[part], gaps.lost[part], gaps.scratch, columns.size)
    return total


@inner
def fill_gaps(precision: np.ndarray, patterns: Patterns, gaps: Gaps, residual: np.ndarray, stream: np.ndarray) -> None:
    """Put in a draw."""
    for p in range(patterns.rows.size):
        size, start, stop = _sort_columns(patterns, p, gaps.columns), patterns.start[p], patterns.start[p + 1]
        for part in range(2 if size else 0):
            _fill_means(precision[part], gaps, size, start, stop, residual[part])
            cholesky(gaps.cov, size)
            for i in range(start, stop):
                for b in range(size):
                    noise = normal(stream)
                    for a in range(b, size):
                        residual[part, gaps.columns[a], i] += gaps.cov[a, b] * noise
