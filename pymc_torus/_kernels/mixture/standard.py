"""Radii in two forms that do not tie a row to its component's concentration.

A row's radii lie within about 1 of its component's κ, so given the radii neither κ nor the label could move far.

*Relative* radii are r / √(κ² + 2), which divides by their root mean square. They are held while the parameters move.

*Standard* radii ε have r = centre(κ) + spread(κ) · Lε, where LL' = |R|. They are nearly standard normal under every
component. They are held while the labels move, which is then an exact Gibbs step: label k has the odds
w_k f_k(θ, r_k(ε)) |dr_k/dε|, and none if a radius would not be positive. The choice of map affects only the mixing.

A row far out in a concentrated component's tail is the exception. Its radii are near 0, so ε is far below 0, and a more
diffuse component would give it negative radii. It would stay for hundreds of sweeps, and hold κ down. So now and then
the labels move with the relative radii held instead: ε stands for those, with centre 0 and L = I.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.mixture.layout import Components, Layout, mean_length, wire_correlation
from pymc_torus._kernels.mixture.tiles import load_tile
from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import inner, scalar
from pymc_torus._kernels.runtime.lanes import WIDTH, load, spread, store
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.table.columns import Columns
from pymc_torus._kernels.table.correlation import load_correlation, load_pattern
from pymc_torus._kernels.table.wiring import Marginal

_TINY = 1e-300
_RELATIVE_CHANCE = 0.1  # enough to free an outlier within a few draws; other rows mix worse in those sweeps


class Radii(NamedTuple):
    relative: np.ndarray  # (d, width)
    standard: np.ndarray  # (d, width); valid only while the labels move
    relative_chance: np.ndarray  # (1,) that the labels move with the relative radii held
    holds_relative: np.ndarray  # (1,) whether they do so in this sweep
    # The rest is workspace, for the component in hand.
    excess: np.ndarray  # (d,) centre − κ, or 0 if the centre is 0
    spread: np.ndarray  # (d,)
    scale: np.ndarray  # (d,) the root mean square
    factor: np.ndarray  # (d, d) L, for the pattern in hand
    product: np.ndarray  # (tile,)
    quadratic: np.ndarray


def new_radii(layout: Layout) -> Radii:
    d, width = layout.cells.seen.shape
    tile = layout.tile.radii.shape[1]
    workspace = (np.zeros(d), np.zeros(d), np.zeros(d), np.zeros((d, d)), np.zeros(tile), np.zeros(tile))
    return Radii(np.ones((d, width)), np.zeros((d, width)), np.full(1, _RELATIVE_CHANCE), np.zeros(1, bool), *workspace)


@scalar
def root_mean_square(kappa: float) -> float:
    return math.sqrt(kappa * kappa + 2.0)


@inner
def _load_moments(components: Components, values: np.ndarray, k: int, radii: Radii) -> None:
    """The Rice distribution's mean and spread, exact at κ = 0 and in the limit, and within 2% between."""
    for j in range(radii.scale.size):
        kappa = mean_length(components, values, k, j, 0)
        shortfall = (0.5 * math.pi - 1.0) / (1.0 + 0.5 * kappa * kappa)  # of the variance, from 1
        radii.excess[j] = math.sqrt(kappa * kappa + 1.0 + shortfall) - kappa
        radii.spread[j] = math.sqrt(1.0 - shortfall)
        radii.scale[j] = root_mean_square(kappa)
        if radii.holds_relative[0]:
            radii.excess[j], radii.spread[j] = 0.0, radii.scale[j]


@inner
def _load_factor(corr: np.ndarray, seen: np.ndarray, pattern: int, radii: Radii) -> None:
    """A missing cell gets a row of the identity."""
    factor = radii.factor
    for j in range(len(corr)):
        for m in range(j):
            factor[j, m] = 0.0 if radii.holds_relative[0] else abs(corr[j, m]) * seen[j, pattern] * seen[m, pattern]
        factor[j, j] = 1.0
    cholesky(factor, len(corr))


@inner
def convert(layout: Layout, radii: Radii, values: np.ndarray, k: int, rows: np.ndarray, to_standard: bool) -> None:
    """Turn the relative radii of ``rows``, which belong to component ``k``, into standard ones, or back."""
    wire_correlation(layout.components, k, layout.correlation)
    load_correlation(layout.correlation, values)
    _load_moments(layout.components, values, k, radii)
    relative, standard, factor, pattern = radii.relative, radii.standard, radii.factor, -1
    for i in rows:
        if layout.pattern_of[i] != pattern:
            pattern = layout.pattern_of[i]
            _load_factor(layout.correlation.corr, layout.patterns.seen, pattern, radii)
        for j in range(len(factor)):
            if not layout.patterns.seen[j, pattern]:
                continue
            earlier = 0.0
            for m in range(j):
                earlier += factor[j, m] * standard[m, i]
            kappa = 0.0 if radii.holds_relative[0] else mean_length(layout.components, values, k, j, i)
            centre = kappa + radii.excess[j]
            if to_standard:
                deviation = (relative[j, i] * radii.scale[j] - centre) / radii.spread[j]
                standard[j, i] = (deviation - earlier) / factor[j, j]
            else:
                radius = centre + radii.spread[j] * (earlier + factor[j, j] * standard[j, i])
                relative[j, i] = max(radius / radii.scale[j], _TINY)


@inner
def _load_residuals(tile: Columns, radii: Radii, j: int, start: int, first: int, last: int) -> None:
    """Fill column ``j`` of the tile's rows ``first`` to ``last``, and multiply their products by their radii."""
    for i in range(first, last, WIDTH):
        total = spread(radii.excess[j])
        for m in range(j + 1):
            total += radii.spread[j] * radii.factor[j, m] * load(radii.standard, (m, start + i))
        store(tile.radii, (j, i), total)
    centred = 1.0 if tile.wiring.marginal[j] == Marginal.PROJECTED and not radii.holds_relative[0] else 0.0
    own, kappa, product = tile.radii[j, first:last], tile.work.concentration[j, first:last], radii.product[first:last]
    for i in range(own.size):
        own[i] += centred * kappa[i]
        product[i] *= max(own[i], 0.0)
    for part in range(2):
        for i in range(first, last, WIDTH):
            pair = load(tile.radii, (j, i)) * load(tile.work.angle, (part, j, i))
            store(tile.work.residual, (part, j, i), pair - load(tile.work.mean, (part, j, i)))


@inner
def _load_quadratic(precision: np.ndarray, residual: np.ndarray, first: int, last: int, out: np.ndarray) -> None:
    """Half of residual · precision · residual, over the cosines and the sines."""
    for i in range(first, last, WIDTH):
        total = spread(0.0)
        for j in range(len(residual[0])):
            own_cos, own_sin = load(residual, (0, j, i)), load(residual, (1, j, i))
            on_cos = 0.5 * precision[0, j, j] * own_cos
            on_sin = 0.5 * precision[1, j, j] * own_sin
            for m in range(j):
                on_cos += precision[0, j, m] * load(residual, (0, m, i))
                on_sin += precision[1, j, m] * load(residual, (1, m, i))
            total += on_cos * own_cos + on_sin * own_sin
        store(out, (i,), total)


@inner
def score_tile(layout: Layout, radii: Radii, values: np.ndarray, k: int, start: int, out: np.ndarray) -> bool:
    """The log density of each row's angles and standard radii under component ``k``, up to a constant of the row.

    The tile's cells must be those of the rows from ``start`` on. Returns whether the parameters are valid.
    """
    log_dets = load_tile(layout, values, k, start, out)
    if math.isnan(log_dets):
        return False
    _load_moments(layout.components, values, k, radii)
    patterns, correlation = layout.patterns, layout.correlation
    for p in range(layout.pattern_of[start], layout.pattern_of[start + out.size - 1] + 1):
        first, last = max(patterns.start[p] - start, 0), min(patterns.start[p + 1] - start, out.size)
        gain = load_pattern(correlation.precision, patterns.seen, p, correlation.pattern_precision)
        _load_factor(correlation.corr, patterns.seen, p, radii)
        own, product, quadratic = out[first:last], radii.product[first:last], radii.quadratic[first:last]
        for i in range(own.size):
            product[i] = 1.0
        jacobian = 1.0
        for j in range(radii.scale.size):
            if patterns.seen[j, p]:
                jacobian *= radii.spread[j] * radii.factor[j, j]
                _load_residuals(layout.tile, radii, j, start, first, last)
        _load_quadratic(correlation.pattern_precision, layout.tile.work.residual, first, last, radii.quadratic)
        constant = math.log(jacobian) - 0.5 * (log_dets + gain)
        for i in range(own.size):
            score = own[i] + constant + log(max(product[i], _TINY)) - quadratic[i]
            own[i] = score if product[i] > 0.0 else -np.inf
    return True
