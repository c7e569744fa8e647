"""Small dense matrices, in place. At these sizes a LAPACK call costs more than the arithmetic.

Each function works on the leading ``k`` rows and columns, so one buffer serves every pattern of missing cells.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner


@inner
def cholesky(matrix: np.ndarray, k: int) -> bool:
    """Overwrite the lower triangle with its Cholesky factor. False if it is not positive definite."""
    for i in range(k):
        for j in range(i + 1):
            rest = matrix[i, j]
            for m in range(j):
                rest -= matrix[i, m] * matrix[j, m]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            elif rest > 0.0:
                matrix[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@inner
def is_admissible(corr: np.ndarray, factor: np.ndarray) -> bool:
    """Whether |R| and R are both positive definite. If so, ``factor`` is left with R's Cholesky factor."""
    for absolute in (True, False):
        for j in range(len(corr)):
            for m in range(j + 1):
                factor[j, m] = abs(corr[j, m]) if absolute else corr[j, m]
        if not cholesky(factor, len(corr)):
            return False
    return True


@inner
def solve_lower(factor: np.ndarray, vector: np.ndarray, k: int) -> None:
    """Overwrite ``vector`` with factor⁻¹ · vector."""
    for i in range(k):
        for m in range(i):
            vector[i] -= factor[i, m] * vector[m]
        vector[i] /= factor[i, i]
