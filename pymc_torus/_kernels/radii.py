"""Updates of the radii given the parameters. A row's radii have density ∝ ∏ r_j exp(−r'Ar/2 + b'r).

A and b are built for a tile of rows at a time. After that no move needs to know the patterns of missing
cells: such a cell gets A_jj = 1 and b_j = 0, the Rayleigh density of its placeholder radius.
"""

import math

import numpy as np

from pymc_torus._kernels.block import Block, Column
from pymc_torus._kernels.elementary import log
from pymc_torus._kernels.jit import inner, kernel, scalar
from pymc_torus._kernels.likelihood import load_pattern
from pymc_torus._kernels.random import fill_uniform

# The moves, as letters of a programme.
SLICE, REFLECT, REFLECT_ROWS = 0, 1, 2


@inner
def _load_forms(block: Block, start: int, stop: int, at: int) -> None:
    """Write A and b for the rows ``start`` to ``stop``, all of the pattern in hand, to the tile from ``at``."""
    d, end = block.radii.shape[0], at + stop - start
    for j in range(d):
        cos_j, sin_j, linear = block.latent[0, j, start:stop], block.latent[1, j, start:stop], block.linear[j, at:end]
        linear[:] = 0.0
        for m in range(d):
            by_cos, by_sin = block.pattern_precision[0, j, m], block.pattern_precision[1, j, m]
            if m <= j:
                cos_m, sin_m = block.latent[0, m, start:stop], block.latent[1, m, start:stop]
                placeholder = 1.0 if m == j and block.seen[j, start] == 0.0 else 0.0
                out = block.quadratic[j, m, at:end]
                for i in range(out.size):
                    out[i] = by_cos * cos_j[i] * cos_m[i] + by_sin * sin_j[i] * sin_m[i] + placeholder
            if by_cos != 0.0 and block.kind[m] == Column.PROJECTED:
                kappa = block.concentration[m, start:stop]
                for i in range(linear.size):
                    linear[i] += by_cos * kappa[i] * cos_j[i]


@inner
def _conditional(block: Block, j: int, start: int, others: int, out: np.ndarray) -> None:
    """out = b_j − Σ A_jm r_m, over the columns m ≠ j below ``others``."""
    linear = block.linear[j]
    for i in range(out.size):
        out[i] = linear[i]
    for m in range(others):
        if m != j:
            coupling, radii = block.quadratic[max(j, m), min(j, m)], block.radii[m, start:]
            for i in range(out.size):
                out[i] -= coupling[i] * radii[i]


@scalar
def slice_radius(radius: float, a: float, b: float, level: float, place: float) -> float:
    """The paper's slice update under r exp(−a r²/2 + b r), from two uniform numbers, on the log scale."""
    inverse = 1.0 / a
    centre = b * inverse
    reach = math.sqrt((radius - centre) ** 2 - 2.0 * log(level) * inverse)
    low, high = max(centre - reach, 0.0), centre + reach
    return math.sqrt(low**2 + (high**2 - low**2) * place)


@scalar
def reflect_radius(radius: float, a: float, b: float, count: float, level: float) -> float:
    """A Metropolis step under r^(2·count − 1) exp(−a r²/2 + b r) that reflects √r in its mode.

    √r is nearly symmetric, so most steps are accepted, and each lands on the far side of the
    distribution. That over-relaxation stops the parameters and the radii from holding each other back.
    """
    power = 4.0 * count - 1.0
    mode = (b + math.sqrt(b * b + 2.0 * power * a)) / (2.0 * a)
    ratio = 2.0 * math.sqrt(mode / radius) - 1.0
    proposal = radius * ratio**2
    gain = power * log(max(ratio, 1e-300)) + (proposal - radius) * (b - 0.5 * a * (proposal + radius))
    return proposal if (log(level) < gain) & (ratio > 0.0) else radius


@inner
def _update_columns(block: Block, stream: np.ndarray, start: int, size: int, move: int) -> None:
    d = block.radii.shape[0]
    b, level, place = block.scratch[0, :size], block.scratch[1, :size], block.scratch[2, :size]
    for j in range(d):
        a, radii = block.quadratic[j, j], block.radii[j, start:]
        _conditional(block, j, start, d, b)
        fill_uniform(stream, level)
        if move == SLICE:
            fill_uniform(stream, place)
            for i in range(size):
                radii[i] = slice_radius(radii[i], a[i], b[i], level[i], place[i])
        else:
            for i in range(size):
                radii[i] = reflect_radius(radii[i], a[i], b[i], 1.0, level[i])


@inner
def _update_rows(block: Block, stream: np.ndarray, start: int, size: int) -> None:
    """Multiply a row's k observed radii by t, whose density is ∝ t^(2k − 1) exp(−a t²/2 + b t)."""
    a, b, count, work = block.scratch[0, :size], block.scratch[1, :size], block.scratch[2, :size], block.scratch[3, :size]
    a[:] = 0.0
    b[:] = 0.0
    count[:] = 0.0
    for j in range(block.radii.shape[0]):
        radii, seen, own, linear = block.radii[j, start:], block.seen[j, start:], block.quadratic[j, j], block.linear[j]
        _conditional(block, j, start, j, work)
        for i in range(size):
            a[i] += radii[i] * (seen[i] * own[i] * radii[i] + 2.0 * (linear[i] - work[i]))
        for i in range(size):
            b[i] += radii[i] * linear[i]
            count[i] += seen[i]
    fill_uniform(stream, work)
    for i in range(size):
        work[i] = reflect_radius(1.0, a[i], b[i], count[i], work[i])
    for j in range(block.radii.shape[0]):
        radii, seen = block.radii[j, start:], block.seen[j, start:]
        for i in range(size):
            radii[i] *= work[i] if seen[i] else 1.0


@kernel
def update_radii(block: Block, stream: np.ndarray, programme: np.ndarray) -> None:
    """Make each move of ``programme`` on every row. The block's workspace must be that of the current position."""
    n, tile, pattern = block.radii.shape[1], block.linear.shape[1], 0
    for start in range(0, n, tile):
        row, stop = start, min(start + tile, n)
        while row < stop:
            if row == block.pattern_start[pattern]:
                load_pattern(block.precision, block.seen, row, block.pattern_precision)
                pattern += 1
            end = min(stop, block.pattern_start[pattern])
            _load_forms(block, row, end, row - start)
            row = end
        for move in programme:
            if move == REFLECT_ROWS:
                _update_rows(block, stream, start, stop - start)
            else:
                _update_columns(block, stream, start, stop - start, move)
