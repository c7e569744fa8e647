"""The autocorrelations of a series, and how many of its values make one independent value."""

import numpy as np
from scipy import fft

FLAT = 1e-20  # a mean square below which a series is constant but for rounding


def autocorrelations(series: np.ndarray) -> np.ndarray:
    """Of each column, whose mean must be 0, at every lag from 0. A constant series has none."""
    n = len(series)
    size = fft.next_fast_len(2 * n, real=True)
    sums = fft.irfft(np.abs(fft.rfft(series, size, axis=0)) ** 2, size, axis=0)[:n]
    result = sums / np.where(sums[0] > FLAT * n, sums[0], np.inf)
    result[0] = 1.0
    return result


def autocorrelation_time(series: np.ndarray) -> np.ndarray:
    """Of each column: the sum of its autocorrelations at all lags, cut off by Geyer's initial monotone sequence."""
    found = autocorrelations(series - series.mean(axis=0))[: len(series) // 2 * 2]
    return 2 * np.minimum.accumulate(np.maximum(found[::2] + found[1::2], 0.0)).sum(axis=0) - 1
