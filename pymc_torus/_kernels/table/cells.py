"""The data: a table's observed cells, and its patterns of missing ones.

Arrays are (d, width), so that loops run along rows and vectorise. A missing cell has cosine and sine 0, which silences
it in most sums. Empty rows pad the end.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, padded


class Cells(NamedTuple):
    cos: np.ndarray
    sin: np.ndarray
    seen: np.ndarray  # 1.0 or 0.0
    counts: np.ndarray  # (d,) of observed cells


class Patterns(NamedTuple):
    """Runs of rows that lack the same cells."""

    start: np.ndarray  # (patterns + 1,)
    rows: np.ndarray  # (patterns,) how many rows of data each stands for
    seen: np.ndarray  # (d, patterns)


def row_width(n: int) -> int:
    """Room for a last group of lanes, in a length that leaves vectorised loops no remainder."""
    return padded(n + WIDTH, 2 * WIDTH)


def new_cells(angles: np.ndarray) -> Cells:
    """From angles (n, d), with NaN where missing."""
    n, d = angles.shape
    cos, sin, seen = aligned_zeros(3, d, row_width(n))
    seen[:, :n] = ~np.isnan(angles).T
    cos[:, :n], sin[:, :n] = np.nan_to_num(np.cos(angles.T)), np.nan_to_num(np.sin(angles.T))
    return Cells(cos, sin, seen, seen.sum(axis=1))


def order_by_pattern(angles: np.ndarray) -> np.ndarray:
    """An order of the rows that puts like patterns together, and the empty rows last."""
    return np.lexsort(np.isnan(angles).T)


def sort_by_pattern(angles: np.ndarray) -> tuple[np.ndarray, Patterns]:
    """That order without the empty rows, and the patterns."""
    missing, order = np.isnan(angles), order_by_pattern(angles)
    order = order[~missing[order].all(axis=1)]
    missing = missing[order]
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    start = np.array([0, *changes, order.size] if order.size else [0], dtype=np.int64)
    seen = np.array(~missing[start[:-1]].T, dtype=float, order="C")
    return order, Patterns(start, np.diff(start).astype(float), seen)
