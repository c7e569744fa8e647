"""Dependence between the successive values of one series. A series of numbers must have a mean of 0."""

import numpy as np
from scipy import fft

_WINDOWS = (1, 10)  # values before each: one finds a short memory, and ten a weak but long one
EVIDENCE_TESTS = len(_WINDOWS)
_FLAT = 1e-20  # a mean square below which a series is constant but for rounding


def autocorrelations(values: np.ndarray) -> np.ndarray:
    """At every lag from 0. A constant series has none."""
    if values @ values <= _FLAT * values.size:
        return np.where(np.arange(values.size) == 0, 1.0, 0.0)
    size = fft.next_fast_len(2 * values.size, real=True)
    sums = fft.irfft(np.abs(fft.rfft(values, size)) ** 2, size)[: values.size]
    return sums / sums[0]


def circular_autocorrelations(angles: np.ndarray) -> np.ndarray:
    """Those of the points exp(iθ): of their cosines and their sines, weighted by their variances."""
    parts = [part - part.mean() for part in (np.cos(angles), np.sin(angles))]
    return np.average([autocorrelations(part) for part in parts], axis=0, weights=np.var(parts, axis=1) + _FLAT)


def widening(values: np.ndarray) -> float:
    """The standard error of the mean, over that for independent values; at least 1.

    Its square is the sum of the autocorrelations at all lags, cut off by Geyer's initial monotone sequence.
    """
    pairs = autocorrelations(values)[: values.size // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(pairs).clip(min=0)
    return float(np.sqrt(max(2 * kept.sum() - 1, 1)))


def evidence(values: np.ndarray) -> float:
    """The largest of ``EVIDENCE_TESTS`` z-scores for a value resembling those before it.

    Each sum of products is scaled by its own terms, so that two neighbouring outliers prove nothing.
    """
    totals = np.concatenate([[0.0], np.cumsum(values)])
    at = np.arange(values.size)
    scores = []
    for window in _WINDOWS:
        products = values * (totals[at] - totals[np.maximum(at - window, 0)])
        scores.append(products.sum() / np.sqrt(products @ products + _FLAT))
    return max(scores)
