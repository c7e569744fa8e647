"""The move on one matrix variable, as a routine that the sweep calls by address.

Each round passes over the radii and then over the correlations. Nearly every update in it is a reflection, so the two
move on together from round to round, where draws would hold each other back.

Given its diagonal, an inverse Wishart prior acts on R as more rows of sines would, and an LKJ prior as a change in
their number. Missing cells are drawn before the first round, and forgotten after the last.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.entries.matrix import Normal, new_normal, update_entries
from pymc_torus._kernels.entries.radii import Strip, new_strip, pass_over_radii
from pymc_torus._kernels.independent.gaps import fill_gaps
from pymc_torus._kernels.independent.table import TABLE, note_new_radii
from pymc_torus._kernels.matrix_prior import Matrices, new_matrices, write_coordinates
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.linalg import is_admissible
from pymc_torus._kernels.runtime.padded import new_pair
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.table.columns import load_residuals
from pymc_torus._kernels.table.correlation import load_precisions
from pymc_torus._kernels.target import ROUNDS


class Entries(NamedTuple):
    matrices: Matrices
    g: int  # which of them
    tables: np.ndarray  # the addresses of the tables of independent rows that it is the cov of
    cosines: Normal  # this and the rest are workspace
    sines: Normal
    precision: np.ndarray  # (2, d, d) those two's own
    strip: Strip
    corr: np.ndarray
    factor: np.ndarray


def new_entries(matrices: Matrices, g: int, tables: list[int]) -> Entries:
    d = matrices.size[g]
    precision, addresses = new_pair(d), np.array(tables, dtype=np.int64)
    cosines, sines = map(new_normal, precision)
    return Entries(matrices, g, addresses, cosines, sines, precision, new_strip(), *np.zeros((2, d, d)))


ENTRIES = numba.typeof(new_entries(new_matrices([(2, 0, 0, 1.0, None)]), 0, []))


@inner
def _load_prior(entries: Entries) -> None:
    """Start the row counts and the scatter matrices at the prior's: 2 − 2η rows of sines, with scatter D⁻¹ΨD⁻¹."""
    matrices, g = entries.matrices, entries.g
    entries.cosines.rows[0], entries.sines.rows[0] = 0.0, 2.0 - 2.0 * matrices.eta[g]
    for j in range(len(entries.corr)):
        for m in range(len(entries.corr)):
            entries.cosines.scatter[j, m] = 0.0
            entries.sines.scatter[j, m] = matrices.scale[g, j, m] / (matrices.sd[g, j] * matrices.sd[g, m])


@inner
def _add_rows(normal: Normal, residual: np.ndarray, rows: int) -> None:
    """Add to the count of rows, and their residuals' outer products to the scatter matrix."""
    normal.rows[0] += rows
    for j in range(len(residual)):
        for m in range(j + 1):
            first, second, products = residual[j], residual[m], 0.0
            for i in range(rows):
                products += first[i] * second[i]
            normal.scatter[j, m] = normal.scatter[m, j] = normal.scatter[j, m] + products


@inner
def _refresh_table(entries: Entries, address: int, stream: np.ndarray, redrawn: float) -> None:
    """Update its radii and missing cells, and add its rows to the scatter matrices."""
    table = unpack(address, TABLE)
    cells, _, radii, work = table.columns
    pass_over_radii(entries.precision, work.angle, work.residual, radii, cells.seen, entries.strip, stream, redrawn)
    _add_rows(entries.cosines, work.residual[0], table.patterns.start[-1])
    _add_rows(entries.sines, work.residual[1], table.patterns.start[-1])


@routine
def update_matrix(state: int, arguments: int) -> float:
    """The tables must have been loaded at the position, as their refreshment leaves them."""
    entries = unpack(state, ENTRIES)
    x, stream, rounds, redrawn = unpack(arguments, ROUNDS)
    corr, d = entries.corr, len(entries.corr)
    for address in entries.tables:
        table = unpack(address, TABLE)
        load_residuals(table.columns.wiring, table.columns.radii, table.columns.work, x)
        fill_gaps(table.correlation.precision, table.patterns, table.gaps, table.columns.work.residual, stream)
        for j in range(d):
            for m in range(d):
                corr[j, m] = table.correlation.corr[j, m]
    for _ in range(rounds):
        # Afresh for each round, so that rounding errors do not gather.
        if not math.isfinite(load_precisions(corr, entries.matrices.columns[:d], entries.precision)):
            break
        _load_prior(entries)
        for address in entries.tables:
            _refresh_table(entries, address, stream, redrawn)
        update_entries(entries.cosines, entries.sines, corr, stream, redrawn)
    for address in entries.tables:
        note_new_radii(address)
    if is_admissible(corr, entries.factor):
        write_coordinates(entries.factor, d, x[entries.matrices.start[entries.g] :])
    return 0.0
