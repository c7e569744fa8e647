"""Updates of independent rows' radii given the parameters. A row's have density ∝ ∏ r_j exp(−r'Ar/2 + b'r).

A and b are built for a tile of rows at a time. After that no move needs to know the patterns of missing
cells: such a cell gets A_jj = 1 and b_j = 0, the Rayleigh density of its placeholder radius.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, kernel, scalar
from pymc_torus._kernels.runtime.lanes import WIDTH, aligned_zeros, load, padded, spread, store
from pymc_torus._kernels.runtime.random import fill_uniform
from pymc_torus._kernels.table.cells import Patterns
from pymc_torus._kernels.table.columns import Columns
from pymc_torus._kernels.table.correlation import Correlation, load_pattern

SLICE, REFLECT_ROWS, CROSS = range(3)
_TILE_NUMBERS = 2**15  # in a tile's quadratic forms, so that they stay in cache


class Tile(NamedTuple):
    """Workspace for some consecutive rows. Each move brings a row down to a density exp(−a t²/2 + b t) · t^power."""

    quadratic: np.ndarray  # (d, d, rows) A, on and below its diagonal
    linear: np.ndarray  # (d, rows) b
    a: np.ndarray  # (rows,)
    b: np.ndarray
    cells: np.ndarray  # how many of each row's are observed
    level: np.ndarray  # uniform numbers
    place: np.ndarray
    factor: np.ndarray  # by which each row's radii are multiplied


def new_tile(d: int, width: int) -> Tile:
    rows = padded(min(width, _TILE_NUMBERS // d**2), 4 * WIDTH) + WIDTH
    by_row = {name: aligned_zeros(rows) for name in ("a", "b", "cells", "level", "place", "factor")}
    return Tile(quadratic=aligned_zeros(d, d, rows), linear=aligned_zeros(d, rows), **by_row)


@inner
def _load_forms(
    precision: np.ndarray,
    angle: np.ndarray,
    mean: np.ndarray,
    has_phase: bool,
    start: int,
    stop: int,
    quadratic: np.ndarray,
    linear: np.ndarray,
    first: int,
) -> None:
    """Write A and b for the rows ``start`` to ``stop``, all of one pattern, to a tile that begins at row ``first``."""
    d = len(linear)
    for j in range(d):
        placeholder = 0.0 if precision[0, j, j] else 1.0
        for i in range(start, stop, WIDTH):
            cos, sin = load(angle, (0, j, i)), load(angle, (1, j, i))
            for m in range(j):
                cosines = precision[0, j, m] * cos * load(angle, (0, m, i))
                store(quadratic, (j, m, i - first), cosines + precision[1, j, m] * sin * load(angle, (1, m, i)))
            own = precision[0, j, j] * cos * cos + precision[1, j, j] * sin * sin
            store(quadratic, (j, j, i - first), own + placeholder)
            cos_pull = sin_pull = spread(0.0)
            for m in range(d):
                cos_pull += precision[0, j, m] * load(mean, (0, m, i))
            for m in range(d if has_phase else 0):
                sin_pull += precision[1, j, m] * load(mean, (1, m, i))
            store(linear, (j, i - first), cos_pull * cos + sin_pull * sin)


@scalar
def shift_radius(radius: float, a: float, b: float, log_level: float, share: float) -> float:
    """Move by a share of the way round a slice of r exp(−a r²/2 + b r), in which r² is uniform.

    A uniform share gives a fresh draw. A half takes the slice's middle to its ends and its ends to the middle, and so
    makes both a radius's deviation and the square of that tend away from their last values. Strong correlations lean
    on the squares, in which a fresh draw keeps a third of the last value.
    """
    inverse = 1.0 / a
    centre = b * inverse
    reach = math.sqrt((radius - centre) ** 2 - 2.0 * log_level * inverse)
    low, high = max(centre - reach, 0.0) ** 2, (centre + reach) ** 2
    square = radius**2 + share * (high - low)
    return math.sqrt(square - (high - low) if square > high else square)


@scalar
def slice_radius(radius: float, a: float, b: float, level: float, place: float) -> float:
    """The paper's slice update, from two uniform numbers."""
    return shift_radius(radius, a, b, log(level), place)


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
def _slice_columns(tile: Tile, radii: np.ndarray, stream: np.ndarray, start: int, size: int, fresh: bool) -> None:
    """Update each radius given the others of its row, under which b becomes b_j − Σ_{m≠j} A_jm r_m."""
    b, level, place = tile.b, tile.level[:size], tile.place[:size]
    for i in range(size):
        place[i] = 0.5
    for j in range(len(radii)):
        for i in range(0, size, WIDTH):
            rest = load(tile.linear, (j, i))
            for m in range(j):
                rest -= load(tile.quadratic, (j, m, i)) * load(radii, (m, start + i))
            for m in range(j + 1, len(radii)):
                rest -= load(tile.quadratic, (m, j, i)) * load(radii, (m, start + i))
            store(b, (i,), rest)
        fill_uniform(stream, level)
        for i in range(size):  # apart, since one long chain of steps would leave the processor waiting
            level[i] = log(level[i])
        if fresh:
            fill_uniform(stream, place)
        a, own = tile.quadratic[j, j], radii[j, start:]
        for i in range(size):
            own[i] = shift_radius(own[i], a[i], b[i], level[i], place[i])


@inner
def _reflect_rows(tile: Tile, radii: np.ndarray, seen: np.ndarray, stream: np.ndarray, start: int, size: int) -> None:
    """Multiply a row's k observed radii by t, whose density is ∝ t^(2k − 1) exp(−a t²/2 + b t)."""
    for i in range(0, size, WIDTH):
        quadratic = linear = cells = spread(0.0)
        for j in range(len(radii)):
            radius, present = load(radii, (j, start + i)), load(seen, (j, start + i))
            half = 0.5 * present * radius * load(tile.quadratic, (j, j, i))
            for m in range(j):
                half += load(tile.quadratic, (j, m, i)) * load(radii, (m, start + i))
            quadratic += 2.0 * radius * half
            linear += radius * load(tile.linear, (j, i))
            cells += present
        store(tile.a, (i,), quadratic)
        store(tile.b, (i,), linear)
        store(tile.cells, (i,), cells)
    a, b, count, level, factor = tile.a, tile.b, tile.cells, tile.level[:size], tile.factor
    fill_uniform(stream, level)
    for i in range(size):
        factor[i] = reflect_scale(a[i], b[i], count[i], level[i])
    for j in range(len(radii)):
        own, observed = radii[j, start:], seen[j, start:]
        for i in range(size):
            own[i] *= observed[i] * factor[i] + (1.0 - observed[i])


@kernel
def update_radii(
    columns: Columns, patterns: Patterns, correlation: Correlation, tile: Tile, stream: np.ndarray, moves: np.ndarray
) -> None:
    """Make each of ``moves`` on every row. The angles and the correlation must have been loaded."""
    work, precision, has_phase = columns.work, correlation.pattern_precision, columns.wiring.has_phase
    n, length, pattern = patterns.start[-1], tile.a.size - WIDTH, 0
    for start in range(0, n, length):
        row, stop = start, min(start + length, n)
        while row < stop:
            if row == patterns.start[pattern]:
                load_pattern(correlation.precision, patterns.seen, pattern, precision)
                pattern += 1
            end = min(stop, patterns.start[pattern])
            _load_forms(precision, work.angle, work.mean, has_phase, row, end, tile.quadratic, tile.linear, start)
            row = end
        for move in moves:
            if move == REFLECT_ROWS:
                _reflect_rows(tile, columns.radii, columns.cells.seen, stream, start, stop - start)
            else:
                _slice_columns(tile, columns.radii, stream, start, stop - start, move == SLICE)
