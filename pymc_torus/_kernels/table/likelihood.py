"""A block's log likelihood given its radii, with missing cells integrated out, and its gradient.

The latent cosines x_c = r cos u are N(κ, |R|) and the sines x_s = r sin u are N(0, R). Column j's radii are
multiplied by e^{s_j}, a coordinate of the position vector. That adds 2 n_j s_j to the log density: once for
the factor ∏ r and once as a Jacobian.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.linalg import invert
from pymc_torus._kernels.table.block import Block, Column
from pymc_torus._kernels.table.columns import load_column, pull_back_column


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
def load_pattern(precision: np.ndarray, seen: np.ndarray, pattern: int, out: np.ndarray) -> float:
    """The precisions of the cells that a pattern has, zero elsewhere. Return the gain in the log determinants.

    Each missing cell is eliminated in turn, by a Schur complement.
    """
    d, gain, product = seen.shape[0], 0.0, 1.0
    for part in range(2):
        for j in range(d):
            for m in range(0, d, WIDTH):
                store(out, (part, j, m), load(precision, (part, j, m)))
    for p in range(d):
        for part in range(2 if seen[p, pattern] == 0.0 else 0):
            product *= out[part, p, p]
            if product > 1e100:
                gain, product = gain + math.log(product), 1.0
            inverse = 1.0 / out[part, p, p]
            for j in range(d):
                factor = out[part, j, p] * inverse
                if j != p and factor != 0.0:
                    for m in range(0, d, WIDTH):
                        store(out, (part, j, m), load(out, (part, j, m)) - factor * load(out, (part, p, m)))
                    out[part, j, p] = 0.0
            for m in range(0, d, WIDTH):
                store(out, (part, p, m), 0.0)
    return gain + math.log(product)


@inner
def _apply_precisions(block: Block) -> float:
    """Fill the pulls, and start the derivative in R. Return the patterns' share of the log determinants."""
    d, total = block.corr.shape[0], 0.0
    by_corr, precision, residual, pull = block.by_corr, block.pattern_precision, block.residual, block.pull
    for part in range(2):
        for j in range(d):
            for m in range(0, d, WIDTH):
                store(by_corr, (part, j, m), 0.0)
    for p in range(block.pattern_start.size - 1):
        start, stop = block.pattern_start[p], block.pattern_start[p + 1]
        rows = block.pattern_rows[p]
        total += rows * load_pattern(block.precision, block.pattern_seen, p, precision)
        for j in range(d):
            for part in range(2):
                for m in range(0, j, WIDTH):
                    store(by_corr, (part, j, m), load(by_corr, (part, j, m)) - rows * load(precision, (part, j, m)))
            for i in range(start, stop, WIDTH):  # what runs past the pattern's end, the next one overwrites
                on_cos = on_sin = spread(0.0)
                for m in range(d if precision[0, j, j] else 0):
                    on_cos += precision[0, j, m] * load(residual, (0, m, i))
                    on_sin += precision[1, j, m] * load(residual, (1, m, i))
                store(pull, (0, j, i), on_cos)
                store(pull, (1, j, i), on_sin)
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
    x_cos, x_sin, cos, sin = (block.residual[0, j], block.residual[1, j], block.latent[0, j], block.latent[1, j])
    radii, seen, kappa = block.radii[j], block.seen[j], block.concentration[j]
    centred = 1.0 if block.kind[j] == Column.PROJECTED else 0.0
    for i in range(radii.size):
        x_cos[i] = scale * radii[i] * cos[i] - centred * seen[i] * kappa[i]
        x_sin[i] = scale * radii[i] * sin[i]


@inner
def _pull_back_residuals(block: Block, j: int, by_angle: np.ndarray) -> tuple[float, float]:
    """Fill the derivatives in the latent angles, and in their means. Return pull · residual, and pull · x."""
    x_cos, x_sin, pull_cos, pull_sin = (block.residual[0, j], block.residual[1, j], block.pull[0, j], block.pull[1, j])
    kappa, seen, by_kappa = block.concentration[j], block.seen[j], block.scratch[1]
    centred = 1.0 if block.kind[j] == Column.PROJECTED else 0.0
    quadratic = offset = 0.0
    for i in range(by_angle.size):
        by_angle[i] = pull_cos[i] * x_sin[i] - pull_sin[i] * (x_cos[i] + centred * seen[i] * kappa[i])
        by_kappa[i] = seen[i] * pull_cos[i]
        quadratic += pull_cos[i] * x_cos[i] + pull_sin[i] * x_sin[i]
        offset += seen[i] * pull_cos[i] * kappa[i]
    return quadratic, quadratic + centred * offset


@inner
def log_likelihood(
    block: Block, x: np.ndarray, values: np.ndarray, adjoint: np.ndarray, grad: np.ndarray
) -> tuple[float, float]:
    """The two normals' part and the marginals' part, up to constants. Their sum is not finite if invalid."""
    d, n = block.radii.shape
    normals, marginals = -0.5 * block.order.size * _load_correlation(block, values), 0.0
    for j in range(d):
        if block.cells[j]:
            marginals += load_column(block, j, values, adjoint)
            _load_residuals(block, j, math.exp(x[block.scale_index[j]]))
    if not math.isfinite(normals + marginals):
        return -np.inf, 0.0
    normals -= 0.5 * _apply_precisions(block)

    by_angle = block.scratch[0, :n]
    for j in range(d):
        if block.cells[j]:
            quadratic, outward = _pull_back_residuals(block, j, by_angle)
            pull_back_column(block, j, by_angle, adjoint)
            normals += 2.0 * block.cells[j] * x[block.scale_index[j]] - 0.5 * quadratic
            grad[block.scale_index[j]] = 2.0 * block.cells[j] - outward
    _pull_back_correlation(block, values, adjoint)
    return normals, marginals
