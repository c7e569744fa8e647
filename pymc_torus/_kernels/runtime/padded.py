"""Small matrices whose rows are padded with zeros, and are worked on eight entries at a time.

These are the ones in every gradient. ``linalg.py`` takes any array, but at a few angles its loops cost more to set up
than to run.
"""

import math
from typing import Any

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, in_lane, load, padded, spread, store

RESCALE_AT = 1e100  # a running product of pivots is moved into its logarithm before it can overflow or underflow


def new_pair(d: int) -> np.ndarray:
    """Two matrices: as a rule, one for the cosines and one for the sines."""
    return aligned_zeros(2, d, padded(d))


@inner
def invert_pair(rows: np.ndarray, columns: np.ndarray) -> float:
    """Gauss–Jordan elimination of two symmetric matrices, of which ``rows`` begins with the rows numbered ``columns``.

    In each, the block B where those rows and columns cross becomes B⁻¹, and the rest of the rows is multiplied by B⁻¹.
    Returns the sum of the two blocks' log determinants, or NaN if either is not positive definite.
    """
    log_det, product, width = 0.0, 1.0, rows.shape[2]
    for a in range(columns.size):
        p: Any = np.int64(columns[a])
        first, second = rows[0, a, columns[a]], rows[1, a, columns[a]]
        if not (first > 0.0 and second > 0.0):
            return np.nan
        product *= first * second
        if not 1.0 / RESCALE_AT < product < RESCALE_AT:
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


@inner
def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray, d: int) -> None:
    """The product of the leading ``d`` rows and columns. ``left`` need not be padded."""
    for j in range(d):
        for m in range(0, d, WIDTH):
            products = spread(0.0)
            for k in range(d):
                products += left[j, k] * load(right, (k, m))
            store(out, (j, m), products)
