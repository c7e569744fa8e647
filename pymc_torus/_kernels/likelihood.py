"""A block's log likelihood given its radii, with missing cells integrated out, and its gradient.

The latent cosines x_c = r cos u are N(κ, |R|) and the sines x_s = r sin u are N(0, R). Column j's radii are
multiplied by e^{s_j}, a coordinate of the position vector. That adds 2 n_j s_j to the log density: once for
the factor ∏ r and once as a Jacobian.
"""

import math

import numpy as np

from pymc_torus._kernels.block import Block, Column
from pymc_torus._kernels.columns import load_column, pull_back_column
from pymc_torus._kernels.jit import inner
from pymc_torus._kernels.linalg import invert

# Below this many rows, a pattern is not worth a vectorised loop.
_FEW_ROWS = 8


@inner
def _load_correlation(block: Block, values: np.ndarray) -> float:
    """Fill R and both precisions. Return the sum of the two log determinants, or NaN."""
    slots, corr = block.cov_slots, block.corr
    d = corr.shape[0]
    for j in range(d):
        for m in range(d):
            variances = values[slots[j, j]] * values[slots[m, m]]
            corr[j, m] = 0.5 * (values[slots[j, m]] + values[slots[m, j]]) / math.sqrt(variances)
            block.precision[0, j, m], block.precision[1, j, m] = abs(corr[j, m]), corr[j, m]
    return invert(block.precision[0], d) + invert(block.precision[1], d)


@inner
def load_pattern(precision: np.ndarray, seen: np.ndarray, row: int, out: np.ndarray) -> float:
    """The precisions of the cells that ``row`` has, zero elsewhere. Return the gain in the log determinants."""
    d, gain = seen.shape[0], 0.0
    for part in range(2):
        matrix, product = out[part], 1.0
        for j in range(d):
            for m in range(d):
                matrix[j, m] = precision[part, j, m]
        for p in range(d):
            if seen[p, row] == 0.0:
                pivot = matrix[p]
                product *= pivot[p]
                if product > 1e100:
                    gain, product = gain + math.log(product), 1.0
                for j in range(d):
                    if j > p or seen[j, row] != 0.0:
                        other = matrix[j]
                        factor = other[p] / pivot[p]
                        for m in range(d):
                            other[m] -= factor * pivot[m]
                        other[p] = 0.0
                for m in range(d):
                    pivot[m] = 0.0
        gain += math.log(product)
    return gain


@inner
def _multiply(matrix: np.ndarray, x: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    """out = matrix · x on the rows from ``start`` to ``stop``."""
    d = matrix.shape[0]
    for j in range(d):
        y = out[j, start:stop]
        if y.size < _FEW_ROWS:
            for i in range(y.size):
                total = 0.0
                for m in range(d):
                    total += matrix[j, m] * x[m, start + i]
                y[i] = total
            continue
        for i in range(y.size):
            y[i] = 0.0
        for m in range(0, d if matrix[j, j] else 0, 3):  # three columns a pass: the stores are the cost
            m1, m2 = min(m + 1, d - 1), min(m + 2, d - 1)
            w0, w1, w2 = matrix[j, m], matrix[j, m1] * (m1 > m), matrix[j, m2] * (m2 > m1)
            x0, x1, x2 = x[m, start:stop], x[m1, start:stop], x[m2, start:stop]
            for i in range(y.size):
                y[i] += w0 * x0[i] + w1 * x1[i] + w2 * x2[i]


@inner
def _apply_precisions(block: Block) -> float:
    """Fill the pulls, and start the derivative in R. Return the patterns' share of the log determinants."""
    d, total = block.corr.shape[0], 0.0
    by_corr, precision = block.by_corr, block.pattern_precision
    by_corr[:] = 0.0
    for p in range(block.pattern_start.size - 1):
        start, stop = block.pattern_start[p], block.pattern_start[p + 1]
        total += (stop - start) * load_pattern(block.precision, block.seen, start, precision)
        for part in range(2):
            _multiply(precision[part], block.residual[part], block.pull[part], start, stop)
            for j in range(d):
                for m in range(j):
                    by_corr[part, j, m] -= (stop - start) * precision[part, j, m]
    return total


@inner
def _pull_back_correlation(block: Block, values: np.ndarray, adjoint: np.ndarray) -> None:
    """The derivative in R_jm is Σ (pull_j pull_m − precision_jm), with R_jm's sign for the cosines."""
    slots, corr = block.cov_slots, block.corr
    for j in range(corr.shape[0]):
        cos_j, sin_j = block.pull[0, j], block.pull[1, j]
        for m in range(j):
            cos_m, sin_m = block.pull[0, m], block.pull[1, m]
            by_cos, by_sin = block.by_corr[0, j, m], block.by_corr[1, j, m]
            for i in range(cos_j.size):
                by_cos += cos_j[i] * cos_m[i]
                by_sin += sin_j[i] * sin_m[i]
            half = 0.5 * (np.sign(corr[j, m]) * by_cos + by_sin)
            variance_j, variance_m = values[slots[j, j]], values[slots[m, m]]
            adjoint[slots[j, m]] += half / math.sqrt(variance_j * variance_m)
            adjoint[slots[m, j]] += half / math.sqrt(variance_j * variance_m)
            adjoint[slots[j, j]] -= half * corr[j, m] / variance_j
            adjoint[slots[m, m]] -= half * corr[j, m] / variance_m


@inner
def _load_residuals(block: Block, j: int, scale: float) -> None:
    x_cos, x_sin, cos, sin = block.residual[0, j], block.residual[1, j], block.latent[0, j], block.latent[1, j]
    radii, seen, kappa = block.radii[j], block.seen[j], block.concentration[j]
    centred = 1.0 if block.kind[j] == Column.PROJECTED else 0.0
    for i in range(radii.size):
        x_cos[i] = scale * radii[i] * cos[i] - centred * seen[i] * kappa[i]
        x_sin[i] = scale * radii[i] * sin[i]


@inner
def _pull_back_residuals(block: Block, j: int, by_angle: np.ndarray) -> tuple[float, float]:
    """Fill the derivatives in the latent angles. Return pull · residual, and pull · x."""
    x_cos, x_sin, pull_cos, pull_sin = block.residual[0, j], block.residual[1, j], block.pull[0, j], block.pull[1, j]
    kappa = block.concentration[j]
    centred = 1.0 if block.kind[j] == Column.PROJECTED else 0.0
    quadratic = offset = 0.0
    for i in range(by_angle.size):
        by_angle[i] = pull_cos[i] * x_sin[i] - pull_sin[i] * (x_cos[i] + centred * kappa[i])
        quadratic += pull_cos[i] * x_cos[i] + pull_sin[i] * x_sin[i]
        offset += pull_cos[i] * kappa[i]
    return quadratic, quadratic + centred * offset


@inner
def log_likelihood(
    block: Block, x: np.ndarray, values: np.ndarray, adjoint: np.ndarray, grad: np.ndarray
) -> tuple[float, float]:
    """The two normals' part and the marginals' part, up to constants. Their sum is not finite if invalid."""
    d, n = block.radii.shape
    normals, marginals = -0.5 * n * _load_correlation(block, values), 0.0
    for j in range(d):
        if block.count[j]:
            marginals += load_column(block, j, values, adjoint)
            _load_residuals(block, j, math.exp(x[block.scale_index[j]]))
    if not math.isfinite(normals + marginals):
        return -np.inf, 0.0
    normals -= 0.5 * _apply_precisions(block)

    by_angle = block.scratch[0, :n]
    for j in range(d):
        if block.count[j]:
            quadratic, outward = _pull_back_residuals(block, j, by_angle)
            pull_back_column(block, j, by_angle, adjoint)
            normals += 2.0 * block.count[j] * x[block.scale_index[j]] - 0.5 * quadratic
            grad[block.scale_index[j]] = 2.0 * block.count[j] - outward
    _pull_back_correlation(block, values, adjoint)
    return normals, marginals
