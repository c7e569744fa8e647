"""The log likelihood of independent rows given their radii, with missing cells integrated out, and its gradient.

The residuals of the latent cosines are N(0, |R|), and those of the sines N(0, R).
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.table.cells import Patterns
from pymc_torus._kernels.table.columns import Columns, load_angles, load_residuals, pull_back
from pymc_torus._kernels.table.correlation import Correlation, load_correlation, load_pattern, pull_back_correlation


@inner
def _apply_precisions(correlation: Correlation, patterns: Patterns, residual: np.ndarray, pull: np.ndarray) -> float:
    """Fill the pulls, and the derivative Σ (pull_j pull_m − precision_jm) in each correlation.

    Returns what the patterns add to the log determinants of complete rows.
    """
    by_corr, precision = correlation.by_corr, correlation.pattern_precision
    d, total = len(correlation.corr), 0.0
    for part in range(2):
        for j in range(d):
            for m in range(0, d, WIDTH):
                store(by_corr, (part, j, m), 0.0)
    for p in range(patterns.rows.size):
        rows = patterns.rows[p]
        total += rows * load_pattern(correlation.precision, patterns.seen, p, precision)
        for j in range(d):
            for part in range(2):
                for m in range(0, j, WIDTH):
                    store(by_corr, (part, j, m), load(by_corr, (part, j, m)) - rows * load(precision, (part, j, m)))
            # What runs past the pattern's end, the next one overwrites.
            for i in range(patterns.start[p], patterns.start[p + 1], WIDTH):
                on_cos = on_sin = spread(0.0)
                for m in range(d if patterns.seen[j, p] else 0):
                    on_cos += precision[0, j, m] * load(residual, (0, m, i))
                    on_sin += precision[1, j, m] * load(residual, (1, m, i))
                store(pull, (0, j, i), on_cos)
                store(pull, (1, j, i), on_sin)
    for j in range(d):
        cos_j, sin_j = pull[0, j], pull[1, j]
        for m in range(j):
            cos_m, sin_m = pull[0, m], pull[1, m]
            by_cos = by_sin = 0.0
            for i in range(cos_j.size):
                by_cos += cos_j[i] * cos_m[i]
                by_sin += sin_j[i] * sin_m[i]
            by_corr[0, j, m] += by_cos
            by_corr[1, j, m] += by_sin
    return total


@inner
def log_likelihood(
    columns: Columns,
    patterns: Patterns,
    correlation: Correlation,
    x: np.ndarray,
    values: np.ndarray,
    adjoint: np.ndarray,
    grad: np.ndarray,
) -> float:
    """Up to a constant; −inf where a parameter is invalid."""
    cells, wiring, radii, work = columns
    rows = 0.0
    for count in patterns.rows:
        rows += count
    logp = load_angles(cells, wiring, work, values) - 0.5 * rows * load_correlation(correlation, values)
    if not math.isfinite(logp):
        return -np.inf
    load_residuals(wiring, radii, work, x)
    logp -= 0.5 * _apply_precisions(correlation, patterns, work.residual, work.pull)
    pull_back_correlation(correlation, values, adjoint)
    return logp + pull_back(cells, wiring, work, x, adjoint, grad)
