"""One observed TPN or CTPN, laid out for the sampler.

Arrays are (d, n), so that loops run along rows and vectorise. Rows are sorted by their pattern of missing
cells, and a missing cell has cosine and sine 0, which silences it in most sums. Empty rows pad the end,
and the matrices that are read eight entries at a time have padded rows too.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.marginals.von_mises import MAX_TERMS
from pymc_torus._kernels.runtime.lanes import WIDTH, padded

# The radii are updated on tiles of rows whose quadratic forms take about this many numbers, to stay in cache.
_TILE_NUMBERS = 2**15


class Column(IntEnum):
    """How a column's offset from its location becomes its latent angle, and what its concentration is."""

    PROJECTED = 0  # unchanged; the mean of the latent cosine
    WRAPPED_CAUCHY = 1  # through the CDF; λ
    VON_MISES = 2  # through the CDF; κ, the same in every row


class Block(NamedTuple):
    kind: np.ndarray  # (d,) a Column each
    order: np.ndarray  # (n,) the rows of the table, as sorted here
    empty: np.ndarray  # the rows left out for having no cell
    cos: np.ndarray
    sin: np.ndarray
    seen: np.ndarray  # 1.0 or 0.0
    cells: np.ndarray  # (d,) observed cells
    pattern_start: np.ndarray  # (patterns + 1,)
    pattern_rows: np.ndarray  # (patterns,)
    pattern_seen: np.ndarray  # (d, patterns)
    # Where the parameters are on the tape: (2, d, n) for location and concentration, or (2, d, 1).
    slots: np.ndarray
    varies: np.ndarray  # (2, d) whether they differ between rows
    cov_slots: np.ndarray  # (d, d)
    scale_index: np.ndarray  # (d,) each column's log scale in the position vector; −1 if it has no cell
    radii: np.ndarray
    # The rest is workspace. Axes of length 2 run over the cosine and the sine.
    concentration: np.ndarray  # (d, n)
    latent: np.ndarray  # (2, d, n) of the latent angles
    residual: np.ndarray  # (2, d, n) x − E x
    pull: np.ndarray  # (2, d, n) precision · residual
    slopes: np.ndarray  # (d, 3, n) kept by a von Mises column for its gradient
    corr: np.ndarray  # (d, d)
    precision: np.ndarray  # (2, d, d) of a complete row
    pattern_precision: np.ndarray  # (2, d, d) of the pattern in hand
    by_corr: np.ndarray  # (2, d, d)
    quadratic: np.ndarray  # (d, d, tile) A
    linear: np.ndarray  # (d, tile) b
    scratch: np.ndarray  # (4, n) or wider
    gram: np.ndarray  # used by a digest only


def row_width(n: int) -> int:
    """Room for a last group of lanes, in a length that leaves vectorised loops no remainder."""
    return padded(n + WIDTH, 2 * WIDTH)


def new_block(
    angles: np.ndarray, kind: np.ndarray, slots: np.ndarray, cov_slots: np.ndarray, first_scale: int
) -> Block:
    """Lay out ``angles``, (n, d) with NaN where missing. ``slots`` is (2, n, d)."""
    missing = np.isnan(angles)
    order = np.lexsort(missing.T)
    order = order[~missing[order].all(axis=1)]
    missing = missing[order]
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    n, d = missing.shape

    width, starts = row_width(n), np.array([0, *changes, n] if n else [0], dtype=np.int64)
    seen, filled = np.zeros((2, d, width))
    seen[:, :n], filled[:, :n] = ~missing.T, np.nan_to_num(angles[order]).T
    count = seen.sum(axis=1)
    slots = slots[:, order] if n else np.zeros((2, 1, d))
    varies = (slots != slots[:, :1]).any(axis=1)
    slots = np.pad(slots, [(0, 0), (0, width - n), (0, 0)], mode="edge") if varies.any() else slots[:, :1]
    tile = padded(min(width, _TILE_NUMBERS // d**2), 4 * WIDTH)
    return Block(
        kind=np.array(kind, dtype=np.int64),
        order=order,
        empty=np.flatnonzero(np.isnan(angles).all(axis=1)),
        cos=np.cos(filled) * seen,
        sin=np.sin(filled) * seen,
        seen=seen.copy(),
        cells=count,
        pattern_start=starts,
        pattern_rows=np.diff(starts).astype(float),
        pattern_seen=np.ascontiguousarray(seen[:, starts[:-1]]),
        slots=np.array(slots.transpose(0, 2, 1), dtype=np.uint32, order="C"),
        varies=np.ascontiguousarray(varies),
        cov_slots=np.array(cov_slots, dtype=np.uint32, order="C"),
        scale_index=np.where(count > 0, first_scale + np.cumsum(count > 0) - 1, -1),
        radii=np.ones((d, width)),
        concentration=np.zeros((d, width)),
        latent=np.zeros((2, d, width)),
        residual=np.zeros((2, d, width)),
        pull=np.zeros((2, d, width)),
        slopes=np.zeros((d, 3, width)),
        corr=np.zeros((d, d)),
        precision=np.zeros((2, d, padded(d))),
        pattern_precision=np.zeros((2, d, padded(d))),
        by_corr=np.zeros((2, d, padded(d))),
        quadratic=np.zeros((d, d, tile + WIDTH)),
        linear=np.zeros((d, tile + WIDTH)),
        scratch=np.zeros((4, max(width, tile + WIDTH, MAX_TERMS))),
        gram=np.zeros((0, 0)),
    )
