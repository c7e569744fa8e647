"""Draws of the latent pairs: afresh, and given those of the observed cells."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.elementary import cos_sin
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.runtime.padded import assign
from pymc_torus._kernels.runtime.random import normal
from pymc_torus._kernels.serial.dynamics import AFRESH, MOVE, NOISE, SHOCK, Dynamics, load_dynamics, new_dynamics
from pymc_torus._kernels.serial.filter import fill_pull
from pymc_torus._kernels.serial.series import Series, new_series, refresh_radii, without_empty_rows


class Completion(NamedTuple):
    """A record with all its rows, and apart from that the rows that have a cell."""

    dynamics: Dynamics
    power: np.ndarray  # (all rows,) of the gap before each
    spread_pull: np.ndarray  # (2, d, all rows)
    rows: np.ndarray  # those that have a cell. The rest is for these alone.
    series: Series
    radii: np.ndarray  # (d, rows), kept from one call to the next
    direction: np.ndarray  # (2, d, rows)
    residual: np.ndarray
    pull: np.ndarray


def new_completion(seen: np.ndarray, steps: np.ndarray) -> Completion:
    n, d = seen.shape
    rows, between = without_empty_rows(seen, steps)
    return Completion(
        *new_dynamics(d, steps),
        spread_pull=np.zeros((2, d, n)),
        rows=rows,
        series=new_series(seen[rows], between),
        radii=np.ones((d, rows.size)),
        direction=np.zeros((2, d, rows.size)),
        residual=np.zeros((2, d, rows.size)),
        pull=np.zeros((2, d, rows.size)),
    )


@inner
def _draw_part(stream: np.ndarray, dynamics: Dynamics, power: np.ndarray, part: int, out: np.ndarray) -> None:
    """Draw the states of the cosines or the sines, x ← A x + N(0, Q), and then add the noise."""
    d, factor, shock = len(out), dynamics.scratch[0], dynamics.scratch[1, 0]
    for i in range(power.size):
        own = dynamics.powers[power[i]]
        if i == 0 or power[i] != power[i - 1]:
            assign(own[SHOCK, part], factor, d)
            cholesky(factor, d)
        for j in range(d):
            shock[j] = normal(stream)
            total = 0.0
            for m in range(j + 1):
                total += factor[j, m] * shock[m]
            for m in range(d if power[i] != AFRESH else 0):
                total += own[MOVE, part, j, m] * out[m, i - 1]
            out[j, i] = total
    for j in range(d):
        sd = math.sqrt(dynamics.law[NOISE, j, j])
        for i in range(power.size if sd else 0):
            out[j, i] += sd * normal(stream)


@kernel
def draw_residuals(stream: np.ndarray, dynamics: Dynamics, power: np.ndarray, out: np.ndarray) -> bool:
    """Fill ``out``, (2, d, rows), with ``power`` that of the gap before each row. Return whether the law is valid."""
    if not load_dynamics(dynamics):
        return False
    for part in range(2):
        _draw_part(stream, dynamics, power, part, out[part])
    return True


@inner
def _add_state_covariance_times(dynamics: Dynamics, power: np.ndarray, pull: np.ndarray, out: np.ndarray) -> None:
    """Add the covariance of all the rows' states times ``pull`` to ``out``. Both are (2, d, rows).

    Row t's covariance with an earlier row s is A^(t − s) C, so the sums over earlier and later rows are two recursions.
    """
    d, total, moved = pull.shape[1], dynamics.scratch[0, 0], dynamics.scratch[1, 0]
    for part in range(2):
        state = dynamics.powers[AFRESH, SHOCK, part]
        for i in range(power.size):
            move = dynamics.powers[power[i], MOVE, part]
            for j in range(d):
                moved[j] = 0.0
                for m in range(d):
                    moved[j] += (move[j, m] * total[m] if i else 0.0) + state[j, m] * pull[part, m, i]
            for j in range(d):
                total[j] = moved[j]
                out[part, j, i] += moved[j]
        for j in range(d):
            total[j] = 0.0
        for i in range(power.size - 1, 0, -1):
            move = dynamics.powers[power[i], MOVE, part]
            for j in range(d):
                moved[j] = 0.0
                for m in range(d):
                    moved[j] += move[m, j] * (total[m] + pull[part, m, i])
            for j in range(d):
                total[j] = moved[j]
                for m in range(d):
                    out[part, j, i - 1] += state[j, m] * moved[m]


@kernel
def complete_pairs(
    stream: np.ndarray,
    work: Completion,
    law: np.ndarray,
    angles: np.ndarray,
    centre: np.ndarray,
    passes: int,
    out: np.ndarray,
) -> bool:
    """Update the radii so many times, then draw the missing cells' latent pairs given the others'.

    ``angles`` is (d, all rows), with NaN where missing. ``centre``, the pairs' mean, and ``out`` are (2, d, all rows).
    Only the missing cells of ``out`` have a meaning. Returns whether the law is valid.
    """
    d, series = len(angles), work.series
    for index in np.ndindex(law.shape):
        work.dynamics.law[index] = series.gains.dynamics.law[index] = law[index]
    for j in range(d):
        for i, row in enumerate(work.rows):
            if not math.isnan(angles[j, row]):
                work.direction[0, j, i], work.direction[1, j, i] = cos_sin(angles[j, row])
                for part in range(2):
                    work.residual[part, j, i] = work.radii[j, i] * work.direction[part, j, i] - centre[part, j, row]
    if not refresh_radii(series, stream, passes, work.direction, work.radii, work.residual, work.pull):
        return False

    # A fresh draw of every cell, corrected by kriging what it misses the observed ones by.
    draw_residuals(stream, work.dynamics, work.power, out)
    for part, j in np.ndindex(2, d):
        for i, row in enumerate(work.rows):
            miss = work.residual[part, j, i] - out[part, j, row]
            work.residual[part, j, i] = 0.0 if math.isnan(angles[j, row]) else miss
    fill_pull(series.gains, series.filter, work.residual, work.pull)
    for part, j in np.ndindex(2, d):
        for i, row in enumerate(work.rows):
            work.spread_pull[part, j, row] = work.pull[part, j, i]
        for row in range(work.power.size):
            out[part, j, row] += centre[part, j, row]
    _add_state_covariance_times(work.dynamics, work.power, work.spread_pull, out)
    return True
