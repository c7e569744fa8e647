"""The log likelihood of independent rows given their radii, with missing cells integrated out, and its gradient.

The residuals of the latent cosines are N(0, |R|), and those of the sines N(0, R).
"""

import math

import numpy as np

from pymc_torus._kernels.independent.gaps import Gaps, integrate_gaps
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store, total
from pymc_torus._kernels.table.cells import Patterns
from pymc_torus._kernels.table.columns import Columns, load_angles, load_residuals, pull_back
from pymc_torus._kernels.table.correlation import Correlation, load_correlation, pull_back_correlation


@inner
def _multiply(precision: np.ndarray, residual: np.ndarray, pull: np.ndarray, rows: int) -> None:
    """pull = precision · residual, two groups of lanes at a time, for which a table's width leaves room."""
    d = residual.shape[1]
    for i in range(0, rows, 2 * WIDTH):
        for j in range(d):
            on_cos = on_sin = on_next_cos = on_next_sin = spread(0.0)
            for m in range(d):
                on_cos += precision[0, j, m] * load(residual, (0, m, i))
                on_sin += precision[1, j, m] * load(residual, (1, m, i))
                on_next_cos += precision[0, j, m] * load(residual, (0, m, i + WIDTH))
                on_next_sin += precision[1, j, m] * load(residual, (1, m, i + WIDTH))
            store(pull, (0, j, i), on_cos)
            store(pull, (1, j, i), on_sin)
            store(pull, (0, j, i + WIDTH), on_next_cos)
            store(pull, (1, j, i + WIDTH), on_next_sin)


@inner
def _differentiate(correlation: Correlation, lost: np.ndarray, pull: np.ndarray, rows: float) -> None:
    """Fill the derivative in each correlation: the sum over the rows of pull_j pull_m less their precision_jm."""
    by_corr, precision, d = correlation.by_corr, correlation.precision, len(correlation.corr)
    for j in range(d):
        for m in range(j):
            by_cos = by_sin = spread(0.0)
            for i in range(0, pull.shape[2], WIDTH):
                by_cos += load(pull, (0, j, i)) * load(pull, (0, m, i))
                by_sin += load(pull, (1, j, i)) * load(pull, (1, m, i))
            by_corr[0, j, m] = total(by_cos) - rows * precision[0, j, m] + lost[0, j, m]
            by_corr[1, j, m] = total(by_sin) - rows * precision[1, j, m] + lost[1, j, m]


@inner
def log_likelihood(
    columns: Columns,
    patterns: Patterns,
    correlation: Correlation,
    gaps: Gaps,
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
    logp -= 0.5 * integrate_gaps(correlation.precision, patterns, gaps, work.residual)
    _multiply(correlation.precision, work.residual, work.pull, patterns.start[-1])
    _differentiate(correlation, gaps.lost, work.pull, rows)
    pull_back_correlation(correlation, values, adjoint)
    return logp + pull_back(cells, wiring, work, x, adjoint, grad)
