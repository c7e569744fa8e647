"""A table of rows in time as one state, and the routines by which the sampler uses it."""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.serial.filter import quadratic_form
from pymc_torus._kernels.serial.gains import load_gains
from pymc_torus._kernels.serial.series import Series, apply_precision, new_series, refresh_radii, without_empty_rows
from pymc_torus._kernels.table.cells import new_cells
from pymc_torus._kernels.table.columns import (
    Columns,
    absorb_scales,
    load_angles,
    load_residuals,
    new_columns,
    pull_back,
)
from pymc_torus._kernels.table.wiring import new_wiring
from pymc_torus._kernels.target import EVALUATION, POSITION, REFRESHMENT

_PASSES = 2  # over the radii in a sweep; one in a climb to a mode


class SerialTable(NamedTuple):
    columns: Columns
    series: Series
    law_slots: np.ndarray  # (3, d, d)


def new_serial_table(
    angles: np.ndarray,
    steps: np.ndarray,
    marginal: np.ndarray,
    slots: np.ndarray,
    law_slots: np.ndarray,
    first_scale: int,
) -> tuple[SerialTable, np.ndarray, np.ndarray]:
    """Lay out ``angles``, (n, d) in time order, with ``slots`` as for ``new_wiring``.

    Also returns the rows that are kept, and the steps before each of them.
    """
    rows, steps = without_empty_rows(~np.isnan(angles), steps)
    cells = new_cells(angles[rows])
    wiring = new_wiring(marginal, slots[:, rows], cells.counts, cells.seen.shape[1], first_scale)
    series = new_series(~np.isnan(angles[rows]), steps)
    return SerialTable(new_columns(cells, wiring), series, np.array(law_slots, dtype=np.uint32, order="C")), rows, steps


def _example() -> SerialTable:
    return new_serial_table(
        np.zeros((1, 1)), np.zeros(1, int), np.zeros(1), np.zeros((2, 1, 1)), np.zeros((3, 1, 1)), 0
    )[0]


SERIAL_TABLE = numba.typeof(_example())


@kernel
def load_serial_table(state: int, values: np.ndarray) -> float:
    """Fill the latent angles, their means and the law. Return the marginals' log density, or −inf."""
    columns, series, slots = unpack(state, SERIAL_TABLE)
    for index in np.ndindex(slots.shape):
        series.gains.dynamics.law[index] = values[slots[index]]
    return load_angles(columns.cells, columns.wiring, columns.work, values)


@inner
def _load_unscaled_residuals(columns: Columns) -> None:
    """As ``load_residuals``, with every scale 1."""
    work = columns.work
    for part in range(2):
        for j in range(len(columns.radii)):
            radii, residual, direction, mean = (
                columns.radii[j],
                work.residual[part, j],
                work.angle[part, j],
                work.mean[part, j],
            )
            for i in range(radii.size):
                residual[i] = radii[i] * direction[i] - mean[i]


@routine
def density(state: int, arguments: int) -> float:
    """The log likelihood given the radii, and its gradient; ``target.py`` describes the three routines."""
    (cells, wiring, radii, work), series, slots = unpack(state, SERIAL_TABLE)
    x, values, adjoint, grad = unpack(arguments, EVALUATION)
    logp = load_serial_table(state, values)
    if math.isfinite(logp):
        load_residuals(wiring, radii, work, x)
        logp -= 0.5 * apply_precision(series, work.residual, work.pull)
    if not math.isfinite(logp):
        return -np.inf
    for index in np.ndindex(slots.shape):
        adjoint[slots[index]] += series.gains.dynamics.by_law[index]
    return logp + pull_back(cells, wiring, work, x, adjoint, grad)


@kernel
def log_likelihood(state: int, values: np.ndarray) -> float:
    """As ``density`` with every scale 1, but with no gradient, in about half the time."""
    columns, series, _ = unpack(state, SERIAL_TABLE)
    logp = load_serial_table(state, values) - 0.5 * load_gains(series.gains)
    if not math.isfinite(logp):
        return -np.inf
    _load_unscaled_residuals(columns)
    return logp - 0.5 * quadratic_form(series.gains, series.filter, columns.work.residual)


@routine
def density_alone(state: int, arguments: int) -> float:
    return log_likelihood(state, unpack(arguments, EVALUATION)[1])


@routine
def refresh(state: int, arguments: int) -> float:
    columns, series, _ = unpack(state, SERIAL_TABLE)
    values, stream, thorough = unpack(arguments, REFRESHMENT)
    if not math.isfinite(load_serial_table(state, values)):
        return -np.inf
    _load_unscaled_residuals(columns)
    work, passes = columns.work, _PASSES if thorough else 1
    valid = refresh_radii(series, stream, passes, work.angle, columns.radii, work.residual, work.pull)
    return 0.0 if valid else -np.inf


@routine
def rescale(state: int, arguments: int) -> float:
    columns = unpack(state, SERIAL_TABLE).columns
    absorb_scales(columns.cells, columns.wiring, columns.radii, unpack(arguments, POSITION))
    return 0.0
