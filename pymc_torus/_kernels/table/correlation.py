"""The correlation matrix R that a table's rows share, and the precisions of its cosines, |R|⁻¹, and sines, R⁻¹."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.padded import MISSING, assign, eliminate, invert_pair, new_pair


class Correlation(NamedTuple):
    """Axes of length 2 run over the cosines and the sines. Rows are padded, to be read eight entries at a time."""

    slots: np.ndarray  # (d, d) where cov is on the tape
    columns: np.ndarray  # 0 to d − 1; the rest is workspace
    corr: np.ndarray  # (d, d)
    precision: np.ndarray  # (2, d, d) of a complete row
    pattern_precision: np.ndarray  # (2, d, d) of the pattern in hand
    by_corr: np.ndarray  # (2, d, d) the derivatives in |R| and in R, below the diagonal


def new_correlation(cov_slots: np.ndarray) -> Correlation:
    d = len(cov_slots)
    slots, columns = np.array(cov_slots, dtype=np.uint32, order="C"), np.arange(d, dtype=np.uint32)
    pairs = {name: new_pair(d) for name in ("precision", "pattern_precision", "by_corr")}
    return Correlation(slots, columns, corr=np.zeros((d, d)), **pairs)


@inner
def load_precisions(corr: np.ndarray, columns: np.ndarray, precision: np.ndarray) -> float:
    """Fill |R|⁻¹ and R⁻¹. Return the sum of the two log determinants, or NaN."""
    for j in columns:
        for m in columns:
            precision[0, j, m], precision[1, j, m] = abs(corr[j, m]), corr[j, m]
    return invert_pair(precision, columns)


@inner
def load_correlation(correlation: Correlation, values: np.ndarray) -> float:
    """Fill R, and then do as ``load_precisions``."""
    slots, corr = correlation.slots, correlation.corr
    for j in range(len(corr)):
        for m in range(j + 1):
            variances = values[slots[j, j]] * values[slots[m, m]]
            corr[j, m] = corr[m, j] = 0.5 * (values[slots[j, m]] + values[slots[m, j]]) / math.sqrt(variances)
    return load_precisions(corr, correlation.columns, correlation.precision)


@inner
def load_pattern(precision: np.ndarray, seen: np.ndarray, pattern: int, out: np.ndarray) -> float:
    """The precisions of the cells that a pattern has, zero elsewhere. Return the gain in the log determinants.

    With O the seen cells and M the missing, (R_OO)⁻¹ = P_OO − P_OM P_MM⁻¹ P_MO and det R_OO = det R · det P_MM.
    """
    gain = 0.0
    for part in range(2):
        assign(precision[part], out[part], len(seen))
        gain += eliminate(out[part], seen[:, pattern], MISSING, len(seen))
    return gain


@inner
def pull_back_correlation(correlation: Correlation, values: np.ndarray, adjoint: np.ndarray) -> None:
    """Carry ``by_corr`` to the entries of cov on the tape."""
    slots, corr, by_corr = correlation.slots, correlation.corr, correlation.by_corr
    for j in range(len(corr)):
        for m in range(j):
            half = 0.5 * (np.sign(corr[j, m]) * by_corr[0, j, m] + by_corr[1, j, m])
            variance_j, variance_m = values[slots[j, j]], values[slots[m, m]]
            by_cov = half / math.sqrt(variance_j * variance_m)
            adjoint[slots[j, m]] += by_cov
            adjoint[slots[m, j]] += by_cov
            adjoint[slots[j, j]] -= half * corr[j, m] / variance_j
            adjoint[slots[m, m]] -= half * corr[j, m] / variance_m
