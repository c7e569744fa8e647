"""How many sweeps make one independent draw."""

import numpy as np


def autocorrelation_time(series: np.ndarray) -> np.ndarray:
    """Of each column, by Geyer's initial positive sequence."""
    n = len(series)
    spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * n, axis=0)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: n - n % 2]
    pairs = (covariance[::2] + covariance[1::2]) / np.where(covariance[0] > 0, covariance[0], np.inf)
    return 2 * np.minimum.accumulate(np.maximum(pairs, 0.0)).sum(axis=0) - 1
