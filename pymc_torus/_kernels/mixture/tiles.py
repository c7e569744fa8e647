"""A tile of consecutive rows as one component sees them, with the marginals' density row by row.

In a copula the latent angle is u = 2π F(θ), so du/dθ is 2π times the marginal density. With ω = θ − μ:

    wrapped Cauchy   du/dθ = (1 − λ²) / (1 + λ² − 2λ cos ω) = (1 + λ² + 2λ cos u) / (1 − λ²)
    von Mises        du/dθ = exp(κ cos ω) / I₀(κ)
"""

import math

import numpy as np

from pymc_torus._kernels.mixture.layout import Layout, clear_unused, wire_columns, wire_correlation
from pymc_torus._kernels.runtime.elementary import cos_sin, log
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.special import scaled_bessel
from pymc_torus._kernels.table.columns import Columns, load_angles
from pymc_torus._kernels.table.correlation import load_correlation
from pymc_torus._kernels.table.wiring import LOCATION, Marginal


@inner
def _add_log_slopes(tile: Columns, values: np.ndarray, j: int, out: np.ndarray) -> None:
    """Add log du/dθ of column ``j`` to each row."""
    seen, concentration = tile.cells.seen[j], tile.work.concentration[j]
    if tile.wiring.marginal[j] == Marginal.WRAPPED_CAUCHY:
        cos = tile.work.unturned[0, j]
        for i in range(out.size):
            lam = concentration[i]
            out[i] += seen[i] * log(((1.0 - lam) ** 2 + 2.0 * lam * max(1.0 + cos[i], 0.0)) / (1.0 - lam * lam))
    elif tile.wiring.marginal[j] == Marginal.VON_MISES:
        log_normaliser = math.log(scaled_bessel(0.0, concentration[0]))
        for i in range(out.size):
            c, s = cos_sin(values[tile.wiring.slots[LOCATION, j, i if tile.wiring.varies[LOCATION, j] else 0]])
            closeness = tile.cells.cos[j, i] * c + tile.cells.sin[j, i] * s
            out[i] += seen[i] * (concentration[0] * (closeness - 1.0) - log_normaliser)


@inner
def load_tile(layout: Layout, values: np.ndarray, k: int, start: int, out: np.ndarray) -> float:
    """Load component ``k`` on the tile, whose cells must be those of the rows from ``start`` on.

    ``out`` gets each row's Σ log du/dθ. Returns the log determinants of a complete row, or NaN if it is invalid.
    """
    tile, components = layout.tile, layout.components
    wire_columns(components, k, layout.numbers[start : start + out.size], tile.wiring)
    wire_correlation(components, k, layout.correlation)
    clear_unused(tile)
    if not math.isfinite(load_angles(tile.cells, tile.wiring, tile.work, values)):
        return np.nan
    if components.density_slots.size:
        for i in range(out.size):
            out[i] = values[components.density_slots[k, start + i]]
    else:
        for i in range(out.size):
            out[i] = 0.0
    for j in range(tile.cells.counts.size):
        if tile.cells.counts[j]:
            _add_log_slopes(tile, values, j, out)
    return load_correlation(layout.correlation, values)
