"""Sufficient statistics of a TPN whose parameters are the same in every row.

Given the radii, the likelihood of a pattern with k observed columns depends on its rows only through the Gram
matrix of (1, r cos θ, r sin θ). The 2k + 1 columns of its Cholesky factor have the same Gram matrix, so they
can stand in for the rows. A digest is a table of such stand-ins, in which ``seen`` holds the first component.
A gradient then costs the same for any number of rows.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, scalar
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, in_first, load, spread, total
from pymc_torus._kernels.table.cells import Cells, Patterns, row_width
from pymc_torus._kernels.table.columns import Columns, new_columns
from pymc_torus._kernels.table.wiring import Marginal

_SINGULAR = 1e-13  # a pivot below this share of its entry is rounding error; repeated angles cause those


class Digest(NamedTuple):
    """The rows that gradients are computed on. They are the table's own, if ``factor`` is empty."""

    columns: Columns
    patterns: Patterns
    points: np.ndarray  # (2, d, width) the table's r cos θ and r sin θ
    factor: np.ndarray  # of the Gram matrix in hand


def new_digest(columns: Columns, patterns: Patterns, *, allowed: bool = True) -> Digest:
    d, width = columns.radii.shape
    start = np.cumsum([0, *np.minimum(patterns.rows, 2 * patterns.seen.sum(axis=0) + 1)]).astype(np.int64)
    narrow = row_width(start[-1])
    possible = not columns.wiring.varies.any() and (columns.wiring.marginal == Marginal.PROJECTED).all()
    if not (allowed and possible and 2 * narrow <= width):  # any less of a saving does not pay for the condensing
        return Digest(columns, patterns, np.zeros((2, 0, 0)), np.zeros((0, 0)))
    cos, sin, seen = aligned_zeros(3, d, narrow)
    stand_ins = new_columns(Cells(cos, sin, seen, columns.cells.counts), columns.wiring)
    points, factor = aligned_zeros(2, d, width), np.zeros((2 * d + 1, 2 * d + 1))
    return Digest(stand_ins, patterns._replace(start=start), points, factor)


@scalar
def _dot(x: np.ndarray, y: np.ndarray, start: int, stop: int) -> float:
    """Over the entries from ``start`` to ``stop``. It reads up to a group of lanes further."""
    products, last = spread(0.0), stop - (stop - start) % WIDTH
    for i in range(start, last, WIDTH):
        products += load(x, (i,)) * load(y, (i,))
    return total(products + in_first(stop - last, load(x, (last,)) * load(y, (last,)), 0.0))


@inner
def _condense(
    points: np.ndarray, seen: np.ndarray, patterns: Patterns, p: int, factor: np.ndarray, out: Cells, first: int
) -> None:
    """Write the stand-ins of pattern ``p`` from row ``first`` on: Cholesky's algorithm, a component at a time."""
    start, stop = patterns.start[p], patterns.start[p + 1]
    factor[0, 0] = math.sqrt(stop - start)
    a = 0  # the row of the factor; b is its column
    for component in range(2 * len(seen)):
        part, j = component & 1, component >> 1
        if not patterns.seen[j, p]:
            continue
        a += 1
        stand_in = out.sin[j] if part else out.cos[j]
        out.seen[j, first] = factor[0, 0]
        stand_in[first] = factor[a, 0] = _dot(points[part, j], seen[j], start, stop) / factor[0, 0]
        b = 0
        for earlier in range(component + 1):
            if not patterns.seen[earlier >> 1, p]:
                continue
            b += 1
            entry = rest = _dot(points[part, j], points[earlier & 1, earlier >> 1], start, stop)
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest / factor[b, b] if factor[b, b] else 0.0
            else:
                factor[a, a] = math.sqrt(rest) if rest > _SINGULAR * entry else 0.0
            stand_in[first + b] = factor[a, b]


@inner
def update_digest(cells: Cells, radii: np.ndarray, patterns: Patterns, digest: Digest) -> None:
    """Bring the stand-ins up to date with the table's ``radii``."""
    if not digest.factor.size:
        return
    points, out = digest.points, digest.columns.cells
    for j in range(len(radii)):
        own, cos, sin, x, y = radii[j], cells.cos[j], cells.sin[j], points[0, j], points[1, j]
        for i in range(own.size):
            x[i], y[i] = own[i] * cos[i], own[i] * sin[i]
    for p in range(patterns.rows.size):
        start, first = patterns.start[p], digest.patterns.start[p]
        size = digest.patterns.start[p + 1] - first
        if size < patterns.rows[p]:
            _condense(points, cells.seen, patterns, p, digest.factor, out, first)
            continue
        for j in range(len(radii)):  # a pattern with few rows stands for itself
            for i in range(size):
                out.cos[j, first + i], out.sin[j, first + i] = points[0, j, start + i], points[1, j, start + i]
                out.seen[j, first + i] = patterns.seen[j, p]


@inner
def scale_digest(digest: Digest, x: np.ndarray) -> None:
    """Follow the table's radii, as each column's are multiplied by its scale in the position ``x``."""
    cells, scale_index = digest.columns.cells, digest.columns.wiring.scale_index
    for j in range(scale_index.size if digest.factor.size else 0):
        if scale_index[j] >= 0:
            scale, cos, sin = math.exp(x[scale_index[j]]), cells.cos[j], cells.sin[j]
            for i in range(cos.size):
                cos[i], sin[i] = scale * cos[i], scale * sin[i]
