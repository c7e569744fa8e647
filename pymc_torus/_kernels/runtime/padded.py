"""Products and inverses of small matrices whose rows are padded, to be worked on eight entries at a time.

Each function works on the leading ``d`` rows and columns. The padding never reaches those entries, and stays 0 if it
was. Only the right factor of a product is read along its rows, so the left one may be unpadded, or a transposed view.
No product may share memory with a factor.
"""

import math
from typing import Any

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, in_lane, load, padded, spread, store, total

MISSING, SEEN = 0.0, 1.0
_RESCALE_AT = 1e100


def new_pair(d: int) -> np.ndarray:
    """Two matrices: as a rule, one for the cosines and one for the sines."""
    return aligned_zeros(2, d, padded(d))


@inlined
def dot(x: np.ndarray, y: np.ndarray) -> float:
    """Of two whole vectors, whose padding must be 0."""
    products = spread(0.0)
    for at in range(0, x.size, WIDTH):
        products += load(x, (at,)) * load(y, (at,))
    return total(products)


@inlined
def add_times(factor: float, x: np.ndarray, out: np.ndarray) -> None:
    """Add a multiple of one whole vector to another."""
    for at in range(0, x.size, WIDTH):
        store(out, (at,), load(out, (at,)) + factor * load(x, (at,)))


@inlined
def times_matrix(x: np.ndarray, matrix: np.ndarray, out: np.ndarray, d: int) -> None:
    """out = x' · matrix."""
    for at in range(0, d, WIDTH):
        row = spread(0.0)
        for m in range(d):
            row += x[m] * load(matrix, (m, at))
        store(out, (at,), row)


@inlined
def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray, d: int) -> None:
    for j in range(d):
        times_matrix(left[j], right, out[j], d)


@inlined
def add_product(start: np.ndarray, weight: float, left: np.ndarray, right: np.ndarray, out: np.ndarray, d: int) -> None:
    """out = start + weight · left · right. ``start`` may be ``out``."""
    for at in range(0, d, WIDTH):
        for j in range(d):
            row = spread(0.0)
            for m in range(d):
                row += left[j, m] * load(right, (m, at))
            store(out, (j, at), load(start, (j, at)) + weight * row)


@inlined
def add(start: np.ndarray, weight: float, other: np.ndarray, out: np.ndarray, d: int) -> None:
    """out = start + weight · other. Either may be ``out``."""
    for at in range(0, d, WIDTH):
        for j in range(d):
            store(out, (j, at), load(start, (j, at)) + weight * load(other, (j, at)))


@inlined
def assign(source: np.ndarray, out: np.ndarray, d: int) -> None:
    for at in range(0, d, WIDTH):
        for j in range(d):
            store(out, (j, at), load(source, (j, at)))


@inlined
def clear(out: np.ndarray, d: int) -> None:
    for at in range(0, d, WIDTH):
        for j in range(d):
            store(out, (j, at), 0.0)


@inlined
def transpose(source: np.ndarray, out: np.ndarray, d: int) -> None:
    for j in range(d):
        for m in range(d):
            out[j, m] = source[m, j]


@inlined
def mirror(matrix: np.ndarray, d: int) -> None:
    """Copy the lower triangle to the upper."""
    for j in range(d):
        for m in range(j):
            matrix[m, j] = matrix[j, m]


@inner
def sandwich(bread: np.ndarray, filling: np.ndarray, scratch: np.ndarray, d: int) -> None:
    """Overwrite ``filling`` with bread · filling · bread."""
    multiply(filling, bread, scratch, d)
    multiply(bread, scratch, filling, d)


@inlined
def accumulate(log_total: float, product: float, factor: float) -> tuple[float, float]:
    """Multiply exp(log_total) · product by ``factor``. A logarithm is taken only when the product grows extreme."""
    product *= factor
    return (log_total, product) if 1.0 / _RESCALE_AT < product < _RESCALE_AT else (log_total + math.log(product), 1.0)


@inlined
def eliminate(matrix: np.ndarray, seen: np.ndarray | None, cells: float, d: int) -> float:
    """Eliminate the ``SEEN`` or the ``MISSING`` cells of a symmetric matrix, and clear the missing ones' entries.

    With those cells first, Gauss–Jordan steps take [[B, U], [U', D]] to [[B⁻¹, B⁻¹U], [−U'B⁻¹, D − U'B⁻¹U]]. So either
    leaves the precision of the seen cells: the first from the covariance of all, and the second from their precision.
    With None, all are seen. Returns log det B, or NaN if B is not positive definite.
    """
    log_det, product = 0.0, 1.0
    for p in range(d):
        if seen is None or seen[p] == cells:
            pivot, at = matrix[p, p], p - p % WIDTH
            if not pivot > 0.0:
                return np.nan
            log_det, product = accumulate(log_det, product, pivot)
            for _ in range(0, d, WIDTH):
                at = at + WIDTH if at + WIDTH < d else 0  # the pivot's own lanes come last, since they hold the factors
                row = in_lane(p - at, 1.0, load(matrix, (p, at))) * (1.0 / pivot)
                for j in range(d):
                    store(matrix, (j, at), in_lane(p - at, 0.0, load(matrix, (j, at))) - matrix[j, p] * row)
                store(matrix, (p, at), row)
        if seen is not None and seen[p] == MISSING:
            for at in range(0, d, WIDTH):
                for j in range(d):
                    store(matrix, (j, at), in_lane(p - at, 0.0, load(matrix, (j, at))))
                store(matrix, (p, at), 0.0)
    return log_det + math.log(product)


@inner
def invert_pair(rows: np.ndarray, columns: np.ndarray) -> float:
    """Gauss–Jordan elimination of two symmetric matrices, of which ``rows`` begins with the rows numbered ``columns``.

    In each, the block B where those rows and columns cross becomes B⁻¹, and the rest of the rows is multiplied by B⁻¹.
    Returns the sum of the two blocks' log determinants, or NaN if either is not positive definite.

    The steps are those of ``eliminate``. Every gradient of independent rows takes them, and interleaving pays there.
    """
    log_det, product, width = 0.0, 1.0, rows.shape[2]
    for a in range(columns.size):
        p: Any = np.int64(columns[a])
        first, second = rows[0, a, columns[a]], rows[1, a, columns[a]]
        if not (first > 0.0 and second > 0.0):
            return np.nan
        product *= first * second
        if not 1.0 / _RESCALE_AT < product < _RESCALE_AT:
            log_det, product = log_det + math.log(product), 1.0
        m = p - p % WIDTH
        for _ in range(width // WIDTH):
            m = m + WIDTH if m + WIDTH < width else 0  # the pivot's own lanes come last, since they hold the factors
            first_row = in_lane(p - m, 1.0, load(rows, (0, a, m))) * (1.0 / first)
            second_row = in_lane(p - m, 1.0, load(rows, (1, a, m))) * (1.0 / second)
            for b in range(columns.size):
                store(rows, (0, b, m), in_lane(p - m, 0.0, load(rows, (0, b, m))) - rows[0, b, columns[a]] * first_row)
                store(rows, (1, b, m), in_lane(p - m, 0.0, load(rows, (1, b, m))) - rows[1, b, columns[a]] * second_row)
            store(rows, (0, a, m), first_row)
            store(rows, (1, a, m), second_row)
    return log_det + math.log(product)
