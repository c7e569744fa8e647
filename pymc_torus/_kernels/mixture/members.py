"""A component's rows as a table of independent rows, for its radii and its likelihood.

Components fill and empty, so there is a scratch table for each of a ladder of sizes. A component is copied into the
smallest that holds it, and stays there until another needs that table or the labels change.

The radii are held as relative ones, r̃ = r / s with s = √(κ² + 2). So each of a column's n cells brings the factor s²:
one from dr = s dr̃, and one from the r of the polar coordinates. The table was loaded at some scale s₀, and is given
log(s / s₀) as its column's log scale. That leaves 2n log s₀ to add, and d log s / dκ = κ / s² for the chain rule.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.independent.digest import new_digest, update_digest
from pymc_torus._kernels.independent.gaps import new_gaps
from pymc_torus._kernels.independent.table import TABLE, IndependentTable
from pymc_torus._kernels.mixture.layout import (
    Components,
    Layout,
    clear,
    clear_unused,
    copy_cells,
    mean_length,
    new_scratch_columns,
    wire_columns,
    wire_correlation,
)
from pymc_torus._kernels.mixture.standard import root_mean_square
from pymc_torus._kernels.moves.radii import new_tile
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH
from pymc_torus._kernels.runtime.routines import call, unpack
from pymc_torus._kernels.table.cells import Patterns, row_width
from pymc_torus._kernels.table.correlation import new_correlation
from pymc_torus._kernels.table.wiring import CONCENTRATION, Marginal
from pymc_torus._kernels.target import EVALUATION, REFRESHMENT

_GROWTH = 1.25  # from one size of table to the next: empty rows cost a quarter at most
NOBODY = -1


class Members(NamedTuple):
    labels: np.ndarray  # (rows,)
    rows: np.ndarray  # sorted by label, then by pattern
    first: np.ndarray  # (K + 1,) where each component's start
    tables: np.ndarray  # their addresses, from the smallest
    capacity: np.ndarray
    holder: np.ndarray  # the component in each table, or NOBODY
    loaded_scale: np.ndarray  # (tables, d) by which its relative radii were multiplied
    density: int  # the addresses of a table's routines
    refresh: int
    log_scale: np.ndarray  # (d,) workspace
    by_log_scale: np.ndarray


def new_tables(layout: Layout) -> list[IndependentTable]:
    tables: list[IndependentTable] = []
    d, rows = layout.cells.counts.size, 0
    while not tables or rows < layout.numbers.size:
        rows = row_width(int(_GROWTH * rows) + 1) - WIDTH
        columns = new_scratch_columns(layout.components, rows)
        runs = max(1, min(rows, layout.patterns.rows.size))
        patterns = Patterns(np.zeros(runs + 1, dtype=np.int64), np.full(runs, float(rows)), np.ones((d, runs)))
        correlation = new_correlation(layout.correlation.slots)
        digest = new_digest(columns, patterns)
        tables.append(IndependentTable(columns, patterns, correlation, new_tile(d, rows + WIDTH), digest, new_gaps(d)))
    return tables


def new_members(
    layout: Layout, tables: list[IndependentTable], addresses: list[int], density: int, refresh: int
) -> Members:
    """With every row in the first component."""
    count, d = layout.components.marginal.shape
    n = layout.numbers.size
    return Members(
        labels=np.zeros(n, dtype=np.int64),
        rows=np.arange(n),
        first=np.array([0] + [n] * count),
        tables=np.array(addresses),
        capacity=np.array([table.columns.radii.shape[1] - WIDTH for table in tables]),
        holder=np.full(len(tables), NOBODY),
        loaded_scale=np.ones((len(tables), d)),
        density=density,
        refresh=refresh,
        log_scale=np.zeros(d),
        by_log_scale=np.zeros(d),
    )


@inner
def size_of(members: Members, k: int) -> int:
    return members.first[k + 1] - members.first[k]


@inner
def group_by_label(members: Members) -> None:
    """A counting sort, which keeps the patterns in order."""
    first = members.first
    for k in range(first.size):
        first[k] = 0
    for label in members.labels:
        first[label] += 1
    for k in range(1, first.size):
        first[k] += first[k - 1]
    for i in range(members.labels.size - 1, -1, -1):
        first[members.labels[i]] -= 1
        members.rows[first[members.labels[i]]] = i
    for c in range(members.holder.size):
        members.holder[c] = NOBODY


@inner
def _copy_patterns(layout: Layout, rows: np.ndarray, table: IndependentTable) -> None:
    """The patterns that are left over get no rows."""
    patterns, digest, i = table.patterns, table.digest, 0
    for p in range(patterns.rows.size):
        own, cells = layout.pattern_of[rows[i]] if i < rows.size else NOBODY, 0
        while i < rows.size and layout.pattern_of[rows[i]] == own:
            i += 1
        patterns.start[p + 1] = i
        patterns.rows[p] = i - patterns.start[p]
        for j in range(len(patterns.seen)):
            patterns.seen[j, p] = 1.0 if own == NOBODY else layout.patterns.seen[j, own]
            cells += int(patterns.seen[j, p])
        if digest.factor.size:
            digest.patterns.start[p + 1] = digest.patterns.start[p] + min(i - patterns.start[p], 2 * cells + 1)


@inner
def load_members(layout: Layout, members: Members, relative: np.ndarray, values: np.ndarray, k: int) -> int:
    """Make sure that component ``k`` is in a table, and return which."""
    rows = members.rows[members.first[k] : members.first[k + 1]]
    c = 0
    while members.capacity[c] < rows.size:
        c += 1
    if members.holder[c] == k:
        return c
    members.holder[c] = k
    table = unpack(members.tables[c], TABLE)
    columns, stand_ins = table.columns, table.digest.columns
    copy_cells(layout.cells, rows, columns.cells)
    _copy_patterns(layout, rows, table)
    wire_columns(layout.components, k, rows, columns.wiring)
    wire_correlation(layout.components, k, table.correlation)
    clear_unused(columns)
    clear_unused(stand_ins)
    for j in range(len(relative)):
        scale = members.loaded_scale[c, j] = root_mean_square(mean_length(layout.components, values, k, j, 0))
        own, source, seen = columns.radii[j], relative[j], columns.cells.seen[j]
        for i in range(own.size):
            own[i] = scale * source[rows[i]] if seen[i] else 1.0
        clear(stand_ins.work.pull[0, j])
        clear(stand_ins.work.pull[1, j])
        if table.digest.factor.size:
            clear(stand_ins.cells.cos[j])
            clear(stand_ins.cells.sin[j])
            clear(stand_ins.cells.seen[j])
    update_digest(columns.cells, columns.radii, table.patterns, table.digest)
    return c


@inner
def refresh_radii(
    layout: Layout, members: Members, relative: np.ndarray, values: np.ndarray, k: int, stream: np.ndarray
) -> float:
    """Update the radii of component ``k``. Return 0, or −inf if its parameters are invalid."""
    for c in range(members.holder.size):  # a table that was loaded earlier has its radii at another scale
        if members.holder[c] == k:
            members.holder[c] = NOBODY
    c = load_members(layout, members, relative, values, k)
    outcome = call(members.refresh, members.tables[c], (values, stream, True), REFRESHMENT)
    rows = members.rows[members.first[k] : members.first[k + 1]]
    columns = unpack(members.tables[c], TABLE).columns
    for j in range(len(relative)):
        own, out, inverse = columns.radii[j], relative[j], 1.0 / members.loaded_scale[c, j]
        for i in range(rows.size):
            out[rows[i]] = own[i] * inverse
    return outcome


@inner
def _is_in_range(components: Components, values: np.ndarray, k: int) -> bool:
    """Whether the concentrations are valid for every row, since any row may join."""
    valid = True
    for j in range(components.marginal.shape[1]):
        slots = components.slots[k, CONCENTRATION, j]
        limit = 1.0 if components.marginal[k, j] == Marginal.WRAPPED_CAUCHY else np.inf
        for i in range(slots.size if components.varies[k, CONCENTRATION, j] else 1):
            valid &= 0.0 <= values[slots[i]] < limit
    return valid


@inner
def log_likelihood(
    layout: Layout, members: Members, relative: np.ndarray, values: np.ndarray, adjoint: np.ndarray, k: int
) -> float:
    """Of the angles and relative radii of component ``k``, up to a constant. Adds its gradient to ``adjoint``."""
    components = layout.components
    if not _is_in_range(components, values, k):
        return -np.inf
    c = load_members(layout, members, relative, values, k)
    counts, total = unpack(members.tables[c], TABLE).columns.cells.counts, 0.0
    for j in range(counts.size):
        scale = root_mean_square(mean_length(components, values, k, j, 0))
        members.log_scale[j] = math.log(scale / members.loaded_scale[c, j])
        total += 2.0 * counts[j] * math.log(members.loaded_scale[c, j])
    arguments = (members.log_scale, values, adjoint, members.by_log_scale)
    total += call(members.density, members.tables[c], arguments, EVALUATION)
    for j in range(counts.size):
        kappa = mean_length(components, values, k, j, 0)
        if counts[j] and kappa:
            by_kappa = members.by_log_scale[j] * kappa / root_mean_square(kappa) ** 2
            adjoint[components.slots[k, CONCENTRATION, j, 0]] += by_kappa
    if components.density_slots.size:
        for i in members.rows[members.first[k] : members.first[k + 1]]:
            total += values[components.density_slots[k, i]]
            adjoint[components.density_slots[k, i]] += 1.0
    return total
