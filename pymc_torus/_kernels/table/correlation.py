"""The correlation matrix R that a table's rows share, and the precisions of its cosines, |R|⁻¹, and sines, R⁻¹."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, store
from pymc_torus._kernels.runtime.padded import RESCALE_AT, invert_pair, new_pair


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
    return Correlation(slots, columns, np.zeros((d, d)), *(new_pair(d) for _ in range(3)))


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

    Each missing cell is eliminated in turn, by a Schur complement.
    """
    d, gain, product = seen.shape[0], 0.0, 1.0
    for part in range(2):
        for j in range(d):
            for m in range(0, d, WIDTH):
                store(out, (part, j, m), load(precision, (part, j, m)))
    for p in range(d):
        if seen[p, pattern]:
            continue
        for part in range(2):
            product *= out[part, p, p]
            if product > RESCALE_AT:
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
