"""Coordinates in which the relations between the angles of a series have simple shapes.

The cosines see |R_jk|, |L_jk| and |L_kj|. Under a long memory the data fix the differences between those three some
fifty times as well as their common size. So the posterior of a weak relation is two long ridges, of one sign each, and
between them a pocket as narrow as those differences, in which the three signs may differ. There the sines can be
related while the cosines are not, which real winds and waves often favour.

``LaggedCovariance`` has L = 2 R (R + N)⁻¹ R − R, with N = S (I + K) S', S = CT and R = CC'. Along a ridge R_jk moves
and N does not. With s_jk = √(N_jj N_kk), the *straightened* position has

    u_jk = asinh(2 R_jk / s_jk)    in the place of each partial correlation y_jk, which stretches the pocket;
    ½ log N_jj and N_jk / s_jk     in the places of ``change``.

With indices from 0, and up to constants, the log Jacobians from the position and from this to (R, N) are

    log |∂R/∂y| + Σ_k [2d log C_kk + (3d − 1 − 2k) log T_kk]    and    (3d − 1)/2 Σ_k log N_kk + Σ_{j>k} log cosh u_jk.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.matrix_prior import factorise, write_coordinates
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.linalg import cholesky, solve_lower


class Lagged(NamedTuple):
    """Where one ``LaggedCovariance`` lies in the position."""

    first: int  # of its partial correlations
    change: int  # the first of that matrix, row after row
    scratch: np.ndarray  # (4, d, d)


@kernel
def straighten(lagged: Lagged, x: np.ndarray) -> float:
    """In place. Returns the log Jacobian of the way back, which a density in the new coordinates gains."""
    root, step, rate = lagged.scratch[0], lagged.scratch[1], lagged.scratch[2]
    d, y, change = len(root), x[lagged.first :], x[lagged.change :]
    log_jacobian = -factorise(y, d, 1.0, step, root)  # LKJ(1) is flat in R
    for k in range(d):
        log_jacobian -= 2 * d * math.log(root[k, k]) + (3 * d - 1 - 2 * k) * change[k * d + k]
        for j in range(d):
            step[j, k] = 0.0
            for m in range(k, j + 1):
                step[j, k] += root[j, m] * (change[m * d + k] if m > k else 1.0)
            step[j, k] *= math.exp(change[k * d + k])
    for j, k in np.ndindex(d, d):
        rate[j, k] = 0.0
        for a in range(d):
            rate[j, k] += step[j, a] * step[k, a]
            for b in range(a + 1, d):
                rate[j, k] += change[a * d + b] * (step[j, a] * step[k, b] - step[j, b] * step[k, a])
    for j in range(d):
        change[j * d + j] = 0.5 * math.log(rate[j, j])
        log_jacobian += (3 * d - 1) * change[j * d + j]
        for k in range(j):
            size, corr = math.sqrt(rate[j, j] * rate[k, k]), 0.0
            for m in range(k + 1):
                corr += root[j, m] * root[k, m]
            change[j * d + k], change[k * d + j] = rate[j, k] / size, rate[k, j] / size
            y[j * (j - 1) // 2 + k] = math.asinh(2.0 * corr / size)
            log_jacobian += math.log(math.hypot(1.0, 2.0 * corr / size))
    return log_jacobian


@kernel
def bend(lagged: Lagged, x: np.ndarray) -> bool:
    """Undo ``straighten``. Returns False, with ``x`` spoilt, unless R and N + N' are positive definite."""
    root, step, skew, lead = lagged.scratch[0], lagged.scratch[1], lagged.scratch[2], lagged.scratch[3]
    d, y, change = len(root), x[lagged.first :], x[lagged.change :]
    for j in range(d):
        root[j, j], step[j, j], skew[j, j] = 1.0, math.exp(2.0 * change[j * d + j]), 0.0
        for k in range(j):
            half = 0.5 * math.sqrt(step[j, j] * step[k, k])
            root[j, k] = half * math.sinh(y[j * (j - 1) // 2 + k])
            step[j, k] = half * (change[j * d + k] + change[k * d + j])
            skew[j, k] = half * (change[j * d + k] - change[k * d + j])
            skew[k, j] = -skew[j, k]
    if not (cholesky(root, d) and cholesky(step, d)):
        return False
    write_coordinates(root, d, y)
    for j in range(d):  # K = S⁻¹ (N − N') S'⁻¹ / 2, by rows and then by columns
        solve_lower(step, skew[j], d)
    for k in range(d):
        for j in range(d):
            lead[k, j] = skew[j, k]
        solve_lower(step, lead[k], d)
    for k in range(d):  # T = C⁻¹ S
        column = skew[k]
        for j in range(d):
            column[j] = step[j, k] if j >= k else 0.0
        solve_lower(root, column, d)
        for j in range(d):
            change[j * d + k] = lead[k, j] if j < k else column[j] / column[k]
        change[k * d + k] = math.log(column[k])
    return True
