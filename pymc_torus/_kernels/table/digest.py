"""Sufficient statistics of a TPN whose parameters are the same in every row.

Given the radii, the likelihood of a pattern with k observed columns depends on its rows only through the Gram
matrix of (1, r cos θ, r sin θ). The 2k + 1 columns of its Cholesky factor have the same Gram matrix, so they
can stand in for the rows. A digest is a block of such stand-ins, in which ``seen`` holds the first component.
A gradient then costs the same for any number of rows.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, kernel, scalar
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, total
from pymc_torus._kernels.table.block import Block, Column, row_width

_RAMP = np.repeat([1.0, 0.0], WIDTH)  # read from the right place, it masks the rows past a pattern's end


def new_digest(block: Block) -> Block:
    """A digest that shares the block's small matrices; the block itself, if none would do or pay."""
    d, width = block.radii.shape
    start = np.cumsum([0, *np.minimum(block.pattern_rows, 2 * block.pattern_seen.sum(axis=0) + 1)]).astype(np.int64)
    narrow = row_width(start[-1])
    if block.varies.any() or (block.kind != Column.PROJECTED).any() or 2 * narrow > width:
        return block
    arrays = {name: np.zeros((d, narrow)) for name in ("cos", "sin", "seen", "concentration")}
    arrays |= {name: np.zeros((2, d, narrow)) for name in ("latent", "residual", "pull")}
    gram = np.zeros((2 * d + 1, 2 * d + 1))
    return block._replace(pattern_start=start, radii=np.ones((d, narrow)), gram=gram, **arrays)


@scalar
def _dot(x: np.ndarray, y: np.ndarray, start: int, stop: int) -> float:
    products, last = spread(0.0), stop - (stop - start) % WIDTH
    for i in range(start, last, WIDTH):
        products += load(x, (i,)) * load(y, (i,))
    return total(products + load(_RAMP, (WIDTH - stop + last,)) * load(x, (last,)) * load(y, (last,)))


@inner
def _condense(block: Block, digest: Block, p: int) -> None:
    """Fill in pattern ``p`` of the digest: Cholesky's algorithm, a component at a time."""
    start, stop, first = block.pattern_start[p], block.pattern_start[p + 1], digest.pattern_start[p]
    points, factor, a = block.residual, digest.gram, 0
    factor[0, 0] = math.sqrt(stop - start)
    for component in range(2 * block.corr.shape[0]):
        part, j = component & 1, component >> 1
        if block.pattern_seen[j, p]:
            a, b, out = a + 1, 0, digest.sin[j] if part else digest.cos[j]
            digest.seen[j, first] = factor[0, 0]
            out[first] = factor[a, 0] = _dot(points[part, j], block.seen[j], start, stop) / factor[0, 0]
            for earlier in range(component + 1):
                if block.pattern_seen[earlier >> 1, p]:
                    b += 1
                    entry = rest = _dot(points[part, j], points[earlier & 1, earlier >> 1], start, stop)
                    for c in range(b):
                        rest -= factor[a, c] * factor[b, c]
                    if b < a:
                        factor[a, b] = rest / factor[b, b] if factor[b, b] else 0.0
                    else:  # repeated angles can make the matrix singular
                        factor[a, a] = math.sqrt(rest) if rest > 1e-13 * entry else 0.0
                    out[first + b] = factor[a, b]


@kernel
def update_digest(block: Block, digest: Block) -> None:
    points = block.residual
    for j in range(block.corr.shape[0]):
        radii, cos, sin, x, y = block.radii[j], block.cos[j], block.sin[j], points[0, j], points[1, j]
        for i in range(radii.size):
            x[i], y[i] = radii[i] * cos[i], radii[i] * sin[i]
    for p in range(block.pattern_rows.size):
        start, first = block.pattern_start[p], digest.pattern_start[p]
        size = digest.pattern_start[p + 1] - first
        if size < block.pattern_rows[p]:
            _condense(block, digest, p)
            continue
        for j in range(block.corr.shape[0]):  # a pattern with few rows stands for itself
            for i in range(size):
                digest.cos[j, first + i], digest.sin[j, first + i] = (points[0, j, start + i], points[1, j, start + i])
                digest.seen[j, first + i] = block.pattern_seen[j, p]
