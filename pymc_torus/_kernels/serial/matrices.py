"""Products of d by d matrices whose rows are padded, so that eight entries are computed at a time.

Only the right factor is read along its rows, so the left one may be a transposed view. No result may share memory
with a factor. The padding holds finite numbers that never reach the entries.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.padded import RESCALE_AT

# Two angles are the commonest case, and loops are compiled a second time for it, unrolled. A NumPy integer is no
# literal to numba, which therefore types both versions once.
TWO = np.int64(2)


@inlined
def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray, d: int) -> None:
    for at in range(0, d, WIDTH):
        for j in range(d):
            row = spread(0.0)
            for m in range(d):
                row += left[j, m] * load(right, (m, at))
            store(out, (j, at), row)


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


@inlined
def invert_seen(matrix: np.ndarray, seen: np.ndarray, identity: np.ndarray, d: int) -> float:
    """Invert the symmetric part that lies in the ``seen`` rows and columns, and set the rest to 0.

    Returns that part's log determinant, or NaN if it is not positive definite. Its diagonal must be of order 1 or less.
    """
    log_det, product = 0.0, 1.0
    for p in range(d):
        if not seen[p]:
            continue
        pivot = matrix[p, p]
        if not pivot > 0.0:
            return np.nan
        product *= pivot
        if product < 1.0 / RESCALE_AT:
            log_det, product = log_det + math.log(product), 1.0
        # Gauss–Jordan elimination. The unit vector leaves in column p what the inverse needs there.
        for j in range(d):
            factor = matrix[j, p] / pivot
            for at in range(0, d if j != p else 0, WIDTH):
                unit = load(identity, (p, at))
                store(matrix, (j, at), load(matrix, (j, at)) - factor * (load(matrix, (p, at)) + unit))
        for at in range(0, d, WIDTH):
            store(matrix, (p, at), (1.0 / pivot) * (load(matrix, (p, at)) + (1.0 - pivot) * load(identity, (p, at))))
    for at in range(0, d, WIDTH):
        for j in range(d):
            store(matrix, (j, at), seen[j] * load(matrix, (j, at)) * load(seen, (at,)))
    return log_det + math.log(product)
