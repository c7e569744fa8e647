"""The observed cells of a record in time order, with all that the Kalman filter needs for them."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import kernel
from pymc_torus._kernels.serial.conditionals import load_conditionals
from pymc_torus._kernels.serial.filter import FilterWork, fill_pull, new_filter_work
from pymc_torus._kernels.serial.gains import Gains, load_gains, new_gains, pull_back_gains
from pymc_torus._kernels.serial.radii import RadiiWork, new_radii_work, update_radii


class Series(NamedTuple):
    gains: Gains
    filter: FilterWork
    radii: RadiiWork


def without_empty_rows(seen: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a cell, and the steps before each of those. In ``steps``, 0 starts a series."""
    rows = np.flatnonzero(seen.any(axis=1))
    same_series = np.diff(np.cumsum(steps == 0)[rows], prepend=-1) == 0
    return rows, np.where(same_series, np.diff(np.cumsum(steps)[rows], prepend=0), 0)


def new_series(seen: np.ndarray, steps: np.ndarray) -> Series:
    return Series(new_gains(seen, steps), new_filter_work(*seen.shape), new_radii_work(*seen.shape))


@kernel
def apply_precision(series: Series, residual: np.ndarray, pull: np.ndarray) -> float:
    """Fill ``pull``, and the log density's derivatives in the law. Return the log determinant; NaN if invalid."""
    log_det = load_gains(series.gains)
    if math.isfinite(log_det):
        fill_pull(series.gains, series.filter, residual, pull)
        pull_back_gains(series.gains)
    return log_det


@kernel
def refresh_radii(
    series: Series,
    stream: np.ndarray,
    passes: int,
    direction: np.ndarray,
    radii: np.ndarray,
    residual: np.ndarray,
    pull: np.ndarray,
) -> bool:
    """Update every radius so many times, and ``residual`` with them. Return whether the law is valid."""
    if not math.isfinite(load_gains(series.gains)):
        return False
    load_conditionals(series.gains, series.radii.memo, series.radii.step)
    for _ in range(passes):
        update_radii(series.gains, series.filter, series.radii, stream, direction, radii, residual, pull)
    return True
