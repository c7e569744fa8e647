"""A table of independent rows as one state, and the routines by which the sampler uses it."""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.independent.digest import Digest, new_digest, scale_digest, update_digest
from pymc_torus._kernels.independent.gaps import Gaps, new_gaps
from pymc_torus._kernels.independent.likelihood import log_likelihood
from pymc_torus._kernels.moves.radii import CROSS, REFLECT_ROWS, Tile, new_tile, update_radii
from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.table.cells import Patterns, new_cells, sort_by_pattern
from pymc_torus._kernels.table.columns import Columns, absorb_scales, load_angles, new_columns
from pymc_torus._kernels.table.correlation import Correlation, load_correlation, new_correlation
from pymc_torus._kernels.table.wiring import new_wiring
from pymc_torus._kernels.target import EVALUATION, POSITION, REFRESHMENT

_MOVES = np.array([CROSS, REFLECT_ROWS])  # of the radii


class IndependentTable(NamedTuple):
    columns: Columns
    patterns: Patterns
    correlation: Correlation
    tile: Tile
    digest: Digest
    gaps: Gaps


def new_table(
    angles: np.ndarray,
    marginal: np.ndarray,
    slots: np.ndarray,
    cov_slots: np.ndarray,
    first_scale: int,
    *,
    digest: bool = True,
) -> tuple[IndependentTable, np.ndarray]:
    """Lay out ``angles``, (n, d), with ``slots`` as for ``new_wiring``. Also returns the rows' order in the layout."""
    order, patterns = sort_by_pattern(angles)
    cells = new_cells(angles[order])
    d, width = cells.seen.shape
    columns = new_columns(cells, new_wiring(marginal, slots[:, order], cells.counts, width, first_scale))
    stand_ins = new_digest(columns, patterns, allowed=digest)
    table = IndependentTable(columns, patterns, new_correlation(cov_slots), new_tile(d, width), stand_ins, new_gaps(d))
    return table, order


TABLE = numba.typeof(new_table(np.zeros((1, 1)), np.zeros(1), np.zeros((2, 1, 1)), np.zeros((1, 1)), 0)[0])


@kernel
def load_table(state: int, values: np.ndarray) -> float:
    """Fill the latent angles, their means and the precisions. Return the marginals' log density; −inf if invalid."""
    table = unpack(state, TABLE)
    marginals = load_angles(table.columns.cells, table.columns.wiring, table.columns.work, values)
    return -np.inf if math.isnan(load_correlation(table.correlation, values)) else marginals


@kernel
def note_new_radii(state: int) -> None:
    """To be called when anything but these routines has changed the radii or the cells."""
    table = unpack(state, TABLE)
    update_digest(table.columns.cells, table.columns.radii, table.patterns, table.digest)


@routine
def density(state: int, arguments: int) -> float:
    """The log likelihood given the radii, and its gradient; ``target.py`` describes the three routines."""
    table = unpack(state, TABLE)
    x, values, adjoint, grad = unpack(arguments, EVALUATION)
    digest = table.digest
    return log_likelihood(digest.columns, digest.patterns, table.correlation, table.gaps, x, values, adjoint, grad)


@routine
def refresh(state: int, arguments: int) -> float:
    table = unpack(state, TABLE)
    values, stream, _ = unpack(arguments, REFRESHMENT)
    if not math.isfinite(load_table(state, values)):
        return -np.inf
    update_radii(table.columns, table.patterns, table.correlation, table.tile, stream, _MOVES)
    note_new_radii(state)
    return 0.0


@routine
def rescale(state: int, arguments: int) -> float:
    table, x = unpack(state, TABLE), unpack(arguments, POSITION)
    absorb_scales(table.columns.cells, table.columns.wiring, table.columns.radii, x)
    scale_digest(table.digest, x)
    return 0.0
