"""Passes over a correlation matrix, given the scatter matrices of the latent cosines and sines.

Each of the two has the log density −rows/2 · log det C − tr(C⁻¹S)/2, with C = |R| or R. In column j alone, that is
the regression of variable j on the others. Let Q be the inverse of C without its j-th row and column, and e the
weights that give the regression's residual. Adding Δ to C_jk takes Δ Q_k from e, so the residual's variance and its
sum of squares e'Se are quadratics in Δ. An entry thus costs O(d), and a pass O(d³) however many rows there are.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.entries.conditional import Part, log_density, redraw, reflect
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import aligned_zeros
from pymc_torus._kernels.runtime.padded import add_times, dot, multiply, new_pair
from pymc_torus._kernels.runtime.random import uniform


class Normal(NamedTuple):
    """The cosines or the sines. Rows are padded with zeros, to be read eight entries at a time."""

    rows: np.ndarray  # (1,)
    scatter: np.ndarray  # (d, d) S; the rest is workspace
    precision: np.ndarray  # (d, d) C⁻¹, or Q while a column is taken out
    product: np.ndarray  # (d, d) that times S
    weights: np.ndarray  # (d,) e
    moments: np.ndarray  # (d,) Se
    variance: np.ndarray  # (1,) of the residual


def new_normal(precision: np.ndarray) -> Normal:
    scatter, product = new_pair(len(precision))
    weights, moments = aligned_zeros(2, precision.shape[1])
    return Normal(np.zeros(1), scatter, precision, product, weights, moments, np.zeros(1))


@inner
def _add_column(normal: Normal, sign: float) -> None:
    """C⁻¹ = Q + ee'/variance."""
    for k in range(len(normal.precision)):
        factor = sign * normal.weights[k] / normal.variance[0]
        add_times(factor, normal.weights, normal.precision[k])
        add_times(factor, normal.moments, normal.product[k])


@inner
def _take_column(normal: Normal, j: int) -> None:
    """Find e, Se and the variance for column ``j``, and turn C⁻¹ into Q."""
    variance = normal.variance[0] = 1.0 / normal.precision[j, j]
    for m in range(len(normal.precision)):
        normal.weights[m], normal.moments[m] = variance * normal.precision[j, m], variance * normal.product[j, m]
    _add_column(normal, -1.0)


@inner
def _part(normal: Normal, k: int, entry: float) -> Part:
    """The likelihood of the k-th entry of the column that is taken out."""
    own, squares = normal.precision[k, k], dot(normal.weights, normal.moments)
    cross, curve = dot(normal.weights, normal.product[k]), dot(normal.precision[k], normal.product[k])
    shift = normal.weights[k] / own  # to the entry at which the partial correlation is 0
    reach = math.sqrt(normal.variance[0] / own + shift**2)
    squares += shift * (shift * curve - 2.0 * cross)
    return Part(
        entry + shift, reach, normal.rows[0], (squares / reach**2 + curve) / own, (cross - shift * curve) / own / reach
    )


@inner
def _change(normal: Normal, k: int, by: float) -> None:
    """Add ``by`` to the k-th entry of the column that is taken out."""
    normal.variance[0] += by * (2.0 * normal.weights[k] - by * normal.precision[k, k])
    add_times(-by, normal.precision[k], normal.weights)
    add_times(-by, normal.product[k], normal.moments)


@inner
def update_entries(cosines: Normal, sines: Normal, corr: np.ndarray, stream: np.ndarray, redrawn: float) -> None:
    """Update each entry once: by a fresh draw with the chance ``redrawn``, and otherwise by a reflection.

    The precisions must have been loaded.
    """
    multiply(cosines.precision, cosines.scatter, cosines.product, len(corr))
    multiply(sines.precision, sines.scatter, sines.product, len(corr))
    for j in range(1, len(corr)):
        _take_column(cosines, j)
        _take_column(sines, j)
        for k in range(j):
            old = corr[j, k]
            of_cosines, of_sines = _part(cosines, k, abs(old)), _part(sines, k, old)
            level = log_density(of_cosines, of_sines, old) + math.log(uniform(stream))
            if uniform(stream) < redrawn:
                new = redraw(of_cosines, of_sines, old, level, stream)
            else:
                new = reflect(of_cosines, of_sines, old, level)
            corr[j, k] = corr[k, j] = new
            _change(cosines, k, abs(new) - abs(old))
            _change(sines, k, new - old)
        _add_column(cosines, 1.0)
        _add_column(sines, 1.0)
