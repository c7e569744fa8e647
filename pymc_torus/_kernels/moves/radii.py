"""Updates of the radii given the parameters. A row's radii have density ∝ ∏ r_j exp(−r'Ar/2 + b'r).

A and b are built for a tile of rows at a time. After that no move needs to know the patterns of missing
cells: such a cell gets A_jj = 1 and b_j = 0, the Rayleigh density of its placeholder radius.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, kernel, scalar
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.random import fill_uniform
from pymc_torus._kernels.table.block import Block, Column
from pymc_torus._kernels.table.likelihood import load_pattern

# The moves, as letters of a programme.
SLICE, REFLECT_ROWS = 0, 1


@inner
def _load_forms(block: Block, start: int, stop: int, first: int) -> None:
    """Write A and b for the rows ``start`` to ``stop``, all of the pattern in hand, to the tile at ``first``."""
    precision, latent = block.pattern_precision, block.latent
    for j in range(block.corr.shape[0]):
        for i in range(start, stop, WIDTH):
            cos, sin, pull = load(latent, (0, j, i)), load(latent, (1, j, i)), spread(0.0)
            for m in range(j):
                coupling = precision[0, j, m] * cos * load(latent, (0, m, i)) + precision[1, j, m] * sin * load(
                    latent, (1, m, i)
                )
                store(block.quadratic, (j, m, i - first), coupling)
            own = precision[0, j, j] * cos * cos + precision[1, j, j] * sin * sin
            store(block.quadratic, (j, j, i - first), own + (1.0 - block.seen[j, start]))
            for m in range(block.corr.shape[0]):
                if block.kind[m] == Column.PROJECTED:
                    pull += precision[0, j, m] * load(block.concentration, (m, i))
            store(block.linear, (j, i - first), pull * cos)


@inner
def _conditional(block: Block, j: int, start: int, size: int) -> None:
    """Put b_j − Σ_{m≠j} A_jm r_m in the first row of the scratch space."""
    for i in range(0, size, WIDTH):
        total = load(block.linear, (j, i))
        for m in range(j):
            total -= load(block.quadratic, (j, m, i)) * load(block.radii, (m, start + i))
        for m in range(j + 1, block.corr.shape[0]):
            total -= load(block.quadratic, (m, j, i)) * load(block.radii, (m, start + i))
        store(block.scratch, (0, i), total)


@scalar
def slice_radius(radius: float, a: float, b: float, level: float, place: float) -> float:
    """The paper's slice update under r exp(−a r²/2 + b r), from two uniform numbers, on the log scale."""
    inverse = 1.0 / a
    centre = b * inverse
    reach = math.sqrt((radius - centre) ** 2 - 2.0 * log(level) * inverse)
    low, high = max(centre - reach, 0.0), centre + reach
    return math.sqrt(low**2 + (high**2 - low**2) * place)


@scalar
def reflect_scale(a: float, b: float, count: float, level: float) -> float:
    """A Metropolis step from t = 1 under t^(2·count − 1) exp(−a t²/2 + b t), which reflects √t in its mode.

    √t is nearly symmetric, so most steps are accepted, and each lands on the far side of the
    distribution. That over-relaxation stops the parameters and the radii from holding each other back.
    """
    power = 4.0 * count - 1.0
    root = 2.0 * math.sqrt((b + math.sqrt(b * b + 2.0 * power * a)) / (2.0 * a)) - 1.0
    t = root**2
    gain = power * log(max(root, 1e-300)) + (t - 1.0) * (b - 0.5 * a * (t + 1.0))
    return t if (log(level) < gain) & (root > 0.0) else 1.0


@inner
def _update_columns(block: Block, stream: np.ndarray, start: int, size: int) -> None:
    b, level, place = block.scratch[0], block.scratch[1, :size], block.scratch[2, :size]
    for j in range(block.corr.shape[0]):
        a, radii = block.quadratic[j, j], block.radii[j, start:]
        _conditional(block, j, start, size)
        fill_uniform(stream, level)
        fill_uniform(stream, place)
        for i in range(size):
            radii[i] = slice_radius(radii[i], a[i], b[i], level[i], place[i])


@inner
def _update_rows(block: Block, stream: np.ndarray, start: int, size: int) -> None:
    """Multiply a row's k observed radii by t, whose density is ∝ t^(2k − 1) exp(−a t²/2 + b t)."""
    for i in range(0, size, WIDTH):
        quadratic = linear = cells = spread(0.0)
        for j in range(block.corr.shape[0]):
            radius, present = load(block.radii, (j, start + i)), load(block.seen, (j, start + i))
            half = 0.5 * present * radius * load(block.quadratic, (j, j, i))
            for m in range(j):
                half += load(block.quadratic, (j, m, i)) * load(block.radii, (m, start + i))
            quadratic += 2.0 * radius * half
            linear += radius * load(block.linear, (j, i))
            cells += present
        store(block.scratch, (0, i), quadratic)
        store(block.scratch, (1, i), linear)
        store(block.scratch, (2, i), cells)
    a, b, count, work = block.scratch[0], block.scratch[1], block.scratch[2], block.scratch[3, :size]
    fill_uniform(stream, work)
    for i in range(size):
        work[i] = reflect_scale(a[i], b[i], count[i], work[i])
    for j in range(block.radii.shape[0]):
        radii, seen = block.radii[j, start:], block.seen[j, start:]
        for i in range(size):
            radii[i] *= seen[i] * work[i] + (1.0 - seen[i])


@kernel
def update_radii(block: Block, stream: np.ndarray, programme: np.ndarray) -> None:
    """Make each move of ``programme`` on every row. The block's workspace must be that of the current position."""
    n, tile, pattern = block.order.size, block.linear.shape[1] - WIDTH, 0
    for start in range(0, n, tile):
        row, stop = start, min(start + tile, n)
        while row < stop:
            if row == block.pattern_start[pattern]:
                load_pattern(block.precision, block.pattern_seen, pattern, block.pattern_precision)
                pattern += 1
            end = min(stop, block.pattern_start[pattern])
            _load_forms(block, row, end, start)
            row = end
        for move in programme:
            if move == REFLECT_ROWS:
                _update_rows(block, stream, start, stop - start)
            else:
                _update_columns(block, stream, start, stop - start)


@kernel
def write_log_radii(radii: np.ndarray, order: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Put the logs of a block's radii into ``out``, (rows, d), in the table's own order."""
    for j in range(radii.shape[0]):
        column = radii[j]
        for i in range(order.size):
            scratch[i] = log(column[i])
        for i in range(order.size):
            out[order[i], j] = scratch[i]
