"""A pass that updates each radius in turn, given all the others, in time linear in the rows."""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.elementary import cos_sin, log
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, padded, spread, store
from pymc_torus._kernels.runtime.random import fill_uniform
from pymc_torus._kernels.serial.conditionals import EARLIER, OWN, new_radius
from pymc_torus._kernels.serial.filter import FilterWork, fill_pull
from pymc_torus._kernels.serial.gains import CLOSED_LOOP_TRANSPOSED, GAIN_TRANSPOSED, Gains
from pymc_torus._kernels.serial.memo import KIND, Memo, new_memo
from pymc_torus._kernels.serial.two_angles import scan_two


class RadiiWork(NamedTuple):
    memo: Memo
    step: np.ndarray  # (rows,) each row's place in the memo
    normals: np.ndarray  # one for each cell, as are the uniforms
    uniforms: np.ndarray
    shift: np.ndarray  # (2, 2, d) the change in the prediction, at even and at odd rows
    row: np.ndarray  # (2, d) the change in the pull of the row in hand


def new_radii_work(rows: int, d: int) -> RadiiWork:
    return RadiiWork(
        memo=new_memo(rows, EARLIER + 1, d),
        step=np.zeros(rows, dtype=np.uint32),
        normals=np.zeros(padded(rows * d)),
        uniforms=np.zeros(padded(rows * d)),
        shift=np.zeros((2, 2, padded(d))),
        row=np.zeros((2, padded(d))),
    )


@inner
def _fill_normal(stream: np.ndarray, out: np.ndarray) -> None:
    """By Box and Muller's method. ``out`` must have an even length."""
    fill_uniform(stream, out)
    first, second = out[: out.size // 2], out[out.size // 2 :]
    for i in range(first.size):
        length = math.sqrt(-2.0 * log(first[i]))
        cos, sin = cos_sin(2.0 * math.pi * second[i])
        first[i], second[i] = length * cos, length * sin


@inner
def _scan(
    gains: Gains,
    work: RadiiWork,
    stream: np.ndarray,
    direction: np.ndarray,
    radii: np.ndarray,
    residual: np.ndarray,
    pull: np.ndarray,
) -> None:
    """Update the radii in time order, while ``shift`` follows δa and ``row`` D δy − E δa; see ``conditionals``."""
    d = len(radii)
    forward, backward, shift, row = gains.memo.matrices, work.memo.matrices, work.shift, work.row
    for part in range(2):
        for at in range(0, d, WIDTH):
            store(shift, (0, part, at), 0.0)
    for i in range(work.step.size):
        back, now = work.step[i], i & 1
        step = work.memo.links[back, KIND]
        for part in range(2):
            for at in range(0, d, WIDTH):
                change = carried = spread(0.0)
                for m in range(d):
                    change -= shift[now, part, m] * load(backward, (back, EARLIER, part, m, at))
                    carried += shift[now, part, m] * load(forward, (step, CLOSED_LOOP_TRANSPOSED, part, m, at))
                store(row, (part, at), change)
                store(shift, (now ^ 1, part, at), carried)
        for j in range(d):
            cos, sin, cell = direction[0, j, i], direction[1, j, i], np.uint64(i * d + j)
            a = backward[back, OWN, 0, j, j] * cos * cos + backward[back, OWN, 1, j, j] * sin * sin
            slope = cos * (pull[0, j, i] + row[0, j]) + sin * (pull[1, j, i] + row[1, j])
            old = radii[j, i]
            radii[j, i] = new_radius(stream, old, a, slope, work.normals[cell], work.uniforms[cell])
            for part in range(2):
                move = (radii[j, i] - old) * (sin if part else cos)
                residual[part, j, i] += move
                for at in range(0, d, WIDTH):
                    store(row, (part, at), load(row, (part, at)) + move * load(backward, (back, OWN, part, j, at)))
                    gained = move * load(forward, (step, GAIN_TRANSPOSED, part, j, at))
                    store(shift, (now ^ 1, part, at), load(shift, (now ^ 1, part, at)) + gained)


@inner
def update_radii(
    gains: Gains,
    filter_work: FilterWork,
    work: RadiiWork,
    stream: np.ndarray,
    direction: np.ndarray,
    radii: np.ndarray,
    residual: np.ndarray,
    pull: np.ndarray,
) -> None:
    """With the conditionals loaded. It keeps ``residual`` current, but not ``pull``."""
    fill_pull(gains, filter_work, residual, pull)
    _fill_normal(stream, work.normals)
    fill_uniform(stream, work.uniforms)
    if len(radii) == 2:
        matrices = (gains.memo.matrices, work.memo.matrices)
        scan_two(
            (gains.step, work.step), matrices, (stream, work.normals, work.uniforms), direction, radii, residual, pull
        )
    else:
        _scan(gains, work, stream, direction, radii, residual, pull)
