"""A table's rows, and where each component finds its parameters.

The kernels of a single TPN or CTPN serve a component too: some rows and one component's wiring are copied into a
scratch set of columns, on which those kernels run.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.table.cells import Cells, Patterns, new_cells, sort_by_pattern
from pymc_torus._kernels.table.columns import Columns, new_columns
from pymc_torus._kernels.table.correlation import Correlation, new_correlation
from pymc_torus._kernels.table.wiring import CONCENTRATION, Marginal, Wiring

TILE_ROWS = 248  # with their padding 256, at which a tile's workspace stays in the fastest caches


class Components(NamedTuple):
    """As in ``Wiring``, with a leading axis over the components."""

    marginal: np.ndarray  # (K, d)
    slots: np.ndarray  # (K, 3, d, rows); (K, 3, d, 1) if no parameter varies by row
    varies: np.ndarray  # (K, 3, d)
    density_slots: np.ndarray  # (K, rows) of any part of the log density that the tape supplies; else (K, 0)
    cov_slots: np.ndarray  # (K, d, d)
    has_phase: bool


class Layout(NamedTuple):
    """Rows are sorted by their pattern of missing cells, and those with no cell and no linear value are left out."""

    cells: Cells
    patterns: Patterns
    pattern_of: np.ndarray  # (rows,)
    numbers: np.ndarray  # 0, 1, 2, … for each row
    components: Components
    tile: Columns  # scratch, for some consecutive rows under one component
    correlation: Correlation  # scratch
    linear: np.ndarray  # (linear columns, rows) standardised, for the search and the metric; a zero is −inf


def new_scratch_columns(components: Components, rows: int) -> Columns:
    """Columns with room for so many rows under any of the components."""
    d = components.marginal.shape[1]
    cells = new_cells(np.zeros((rows, d)))
    varies = np.asarray(components.varies.any(axis=0))
    slots = np.zeros((3, d, cells.seen.shape[1] if varies.any() else 1), dtype=np.uint32)
    marginal, consecutive = components.marginal.max(axis=0), np.zeros((3, d), dtype=np.int64)
    return new_columns(cells, Wiring(marginal, slots, varies, consecutive, components.has_phase, np.arange(d)))


def new_layout(
    angles: np.ndarray,
    marginal: np.ndarray,
    slots: np.ndarray,
    density_slots: np.ndarray,
    cov_slots: np.ndarray,
    linear: np.ndarray | None = None,
) -> tuple[Layout, np.ndarray]:
    """Lay out ``angles``, (n, d), and return the rows' order too.

    ``slots`` is (K, 2 or 3, n or 1, d), the third parameter being a phase. ``density_slots`` is (K, n or 0).
    ``linear`` is (n, linear columns).
    """
    linear = angles[:, :0] if linear is None else linear
    has_only_linear = np.isnan(angles).all(axis=1) & ~np.isnan(linear).all(axis=1)
    order, patterns = sort_by_pattern(np.column_stack([angles, np.where(has_only_linear, 0.0, np.nan)]))
    patterns = patterns._replace(seen=patterns.seen[:-1].copy())
    has_phase = slots.shape[1] == 3
    slots = np.pad(slots, [(0, 0), (0, 3 - slots.shape[1]), (0, 0), (0, 0)])
    varies = (slots != slots[:, :, :1]).any(axis=2) & bool(order.size)
    slots = slots[:, :, order] if varies.any() else slots[:, :, :1]
    components = Components(
        marginal=np.array(marginal, dtype=np.int64, order="C"),
        slots=np.array(slots.swapaxes(2, 3), dtype=np.uint32, order="C"),
        varies=np.ascontiguousarray(varies),
        density_slots=np.array(density_slots[:, order] if density_slots.size else density_slots, np.uint32, order="C"),
        cov_slots=np.array(cov_slots, dtype=np.uint32, order="C"),
        has_phase=has_phase,
    )
    pattern_of = np.repeat(np.arange(patterns.rows.size), np.diff(patterns.start))
    tile = new_scratch_columns(components, min(order.size, TILE_ROWS))
    cells = new_cells(angles[order])
    correlation, linear = new_correlation(cov_slots[0]), np.array(linear[order].T, order="C")
    return Layout(cells, patterns, pattern_of, np.arange(order.size), components, tile, correlation, linear), order


@inner
def clear(array: np.ndarray) -> None:
    for i in range(array.size):
        array[i] = 0.0


@inner
def _take(source: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for i in range(rows.size):
        out[i] = source[np.uint64(rows[i])]
    clear(out[rows.size :])


@inner
def copy_cells(cells: Cells, rows: np.ndarray, out: Cells) -> None:
    for j in range(cells.counts.size):
        _take(cells.cos[j], rows, out.cos[j])
        _take(cells.sin[j], rows, out.sin[j])
        _take(cells.seen[j], rows, out.seen[j])
        count, seen = 0.0, out.seen[j]
        for i in range(rows.size):
            count += seen[i]
        out.counts[j] = count


@inner
def wire_correlation(components: Components, k: int, correlation: Correlation) -> None:
    for j in range(len(correlation.slots)):
        for m in range(len(correlation.slots)):
            correlation.slots[j, m] = components.cov_slots[k, j, m]


@inner
def wire_columns(components: Components, k: int, rows: np.ndarray, wiring: Wiring) -> None:
    """Point ``wiring`` to the parameters that component ``k`` has in these rows."""
    for j in range(wiring.marginal.size):
        wiring.marginal[j] = components.marginal[k, j]
        for parameter in range(3):
            source, out = components.slots[k, parameter, j], wiring.slots[parameter, j]
            varies = wiring.varies[parameter, j] = components.varies[k, parameter, j]
            for i in range(out.size if varies else 1):
                out[i] = source[rows[i] if varies and i < rows.size else 0]


@inner
def clear_unused(columns: Columns) -> None:
    """Wipe what ``load_angles`` will not overwrite, and the last component may have left."""
    for j in range(columns.cells.counts.size):
        empty = not columns.cells.counts[j]
        for part in range(2):
            if empty:
                clear(columns.work.angle[part, j])
            if empty or columns.wiring.marginal[j] != Marginal.PROJECTED:
                clear(columns.work.mean[part, j])


@inner
def mean_length(components: Components, values: np.ndarray, k: int, j: int, row: int) -> float:
    """The length of the latent pair's mean: κ for a TPN, and 0 in a copula."""
    if components.marginal[k, j] != Marginal.PROJECTED:
        return 0.0
    return values[components.slots[k, CONCENTRATION, j, row if components.varies[k, CONCENTRATION, j] else 0]]
