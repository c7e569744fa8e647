"""Each row's density under each component, with the radii integrated out.

Most rows are far from most components. An upper bound finds those pairs, and stands in for their densities.
"""

import math

import numba
import numpy as np

from pymc_torus._kernels.density.propagation import log_integral, new_fit
from pymc_torus._kernels.density.row import Rows, load_row, new_row
from pymc_torus._kernels.mixture.layout import TILE_ROWS, Layout, copy_cells, new_layout
from pymc_torus._kernels.mixture.tiles import load_tile
from pymc_torus._kernels.runtime.elementary import log
from pymc_torus._kernels.runtime.jit import allocating, inner, kernel
from pymc_torus._kernels.runtime.routines import unpack

_ROUGH = 0.3  # EP's tolerance, in standard deviations: usually two passes
_ONE = np.zeros((1, 1), dtype=np.int64)
LAYOUT = numba.typeof(new_layout(np.zeros((1, 1)), _ONE, np.zeros((1, 2, 1, 1)), _ONE, _ONE[None])[0])


@inner
def _add_bounds(layout: Layout, log_dets: float, out: np.ndarray) -> None:
    """Each latent pair lies on a ray, at some distance from its mean.

    The quadratic form is at least the largest squared distance, and at least their sum over the largest eigenvalue of
    |R|. The rest of the bound is the radii's product, and the volume that they can take.
    """
    work, corr, d = layout.tile.work, layout.correlation.corr, len(layout.correlation.corr)
    eigenvalue = 1.0  # at most the largest sum of a row
    for j in range(d):
        total = 0.0
        for m in range(d):
            total += abs(corr[j, m])
        eigenvalue = max(eigenvalue, total)
    per_cell = math.sqrt(eigenvalue / (2.0 * math.pi))
    largest, summed = work.by_angle, work.by_parameter
    for i in range(out.size):
        largest[i] = summed[i] = 0.0
    for j in range(d):
        cos, sin, seen = work.angle[0, j], work.angle[1, j], layout.tile.cells.seen[j]
        cos_mean, sin_mean = work.mean[0, j], work.mean[1, j]
        for i in range(out.size):
            along = max(cos[i] * cos_mean[i] + sin[i] * sin_mean[i], 0.0)
            distance = cos_mean[i] ** 2 + sin_mean[i] ** 2 - along**2
            largest[i] = max(largest[i], distance)
            summed[i] += distance
            out[i] += seen[i] * log(per_cell * (along + 2.0))
    for i in range(out.size):
        out[i] -= 0.5 * (log_dets + max(largest[i], summed[i] / eigenvalue))


@kernel
def bound_log_densities(state: int, values: np.ndarray, components: np.ndarray, out: np.ndarray) -> bool:
    """Fill ``out``, (components, rows). Return whether the parameters are valid."""
    layout = unpack(state, LAYOUT)
    for start in range(0, layout.numbers.size, TILE_ROWS):
        stop = min(start + TILE_ROWS, layout.numbers.size)
        copy_cells(layout.cells, layout.numbers[start:stop], layout.tile.cells)
        for c in range(components.size):
            log_dets = load_tile(layout, values, components[c], start, out[c, start:stop])
            if math.isnan(log_dets):
                return False
            _add_bounds(layout, log_dets, out[c, start:stop])
    return True


@kernel
def fill_latent_rows(
    state: int, values: np.ndarray, components: np.ndarray, wanted: np.ndarray, out: Rows, log_slopes: np.ndarray
) -> None:
    """Write the pairs of a component and a row that are ``wanted``, in that array's own order."""
    layout, at = unpack(state, LAYOUT), 0
    tile, n = layout.tile, layout.numbers.size
    for c in range(components.size):
        for start in range(0, n, TILE_ROWS):
            stop, count = min(start + TILE_ROWS, n), 0
            for i in range(start, stop):
                count += wanted[c, i]
            if not count:
                continue
            copy_cells(layout.cells, layout.numbers[start:stop], tile.cells)
            slopes = tile.work.by_angle[: stop - start]
            load_tile(layout, values, components[c], start, slopes)
            for j in range(len(tile.radii)):
                for m in range(len(tile.radii)):
                    out.corr[c, j, m] = layout.correlation.corr[j, m]
            for i in range(stop - start):
                if not wanted[c, start + i]:
                    continue
                out.which[at], log_slopes[at] = c, slopes[i]
                for j in range(len(tile.radii)):
                    angle = math.atan2(tile.work.angle[1, j, i], tile.work.angle[0, j, i])
                    out.angles[at, j] = angle if tile.cells.seen[j, i] else np.nan
                    out.cos_mean[at, j], out.sin_mean[at, j] = tile.work.mean[0, j, i], tile.work.mean[1, j, i]
                at += 1


@allocating
def add_rough_log_densities(rows: Rows, out: np.ndarray) -> None:
    """To about 0.01 nats, in a fifth of the time that the exact density of two angles takes."""
    row, fit = new_row(rows.angles.shape[1]), new_fit(rows.angles.shape[1])
    for i in range(out.size):
        k, constant = load_row(row, rows, i)
        out[i] += constant + log_integral(row.quadratic, row.linear, k, fit, _ROUGH)
