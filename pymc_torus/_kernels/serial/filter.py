"""The half of the Kalman filter that depends on the data: precision · residual, for all the cells at once.

With y a row's residual, a its prediction from the earlier rows and r the derivative of the later rows' log density
in the next prediction (Durbin and Koopman's disturbance smoother),

    forwards    a ← T a + K y
    backwards   e = F⁻¹ (y − a),   pull = e − K' r,   r ← e + T' r.

``gains`` defines F, K and T.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, load, padded, spread, store
from pymc_torus._kernels.serial.gains import (
    CLOSED_LOOP,
    CLOSED_LOOP_TRANSPOSED,
    ERROR_ERROR,
    GAIN,
    GAIN_TRANSPOSED,
    LATER_AHEAD,
    LATER_ERROR,
    PRECISION,
    Gains,
)
from pymc_torus._kernels.serial.two_angles import filter_two


class FilterWork(NamedTuple):
    ahead: np.ndarray  # (2, rows · d) the predictions, row after row
    later: np.ndarray  # (2, 2, d) r, at even and at odd rows
    row: np.ndarray  # (2, d) the pull of the row in hand


def new_filter_work(rows: int, d: int) -> FilterWork:
    return FilterWork(np.zeros((2, (rows + 1) * d + WIDTH)), np.zeros((2, 2, padded(d))), np.zeros((2, padded(d))))


@inner
def _forwards(steps: np.ndarray, matrices: np.ndarray, residual: np.ndarray, ahead: np.ndarray, d: int) -> None:
    """Fill each row's prediction a."""
    for i in range(steps.size):
        step = steps[i]
        for part in range(2):
            for at in range(0, d, WIDTH):
                following = spread(0.0)
                for m in range(d):
                    following += residual[part, m, i] * load(matrices, (step, GAIN_TRANSPOSED, part, m, at))
                for m in range(d):
                    following += ahead[part, np.uint64(i * d + m)] * load(
                        matrices, (step, CLOSED_LOOP_TRANSPOSED, part, m, at)
                    )
                store(ahead, (part, (i + 1) * d + at), following)  # what runs past the row, the next overwrites


@inlined
def _add_to(matrices: np.ndarray, index: tuple[int, ...], lanes: float) -> None:
    store(matrices, index, load(matrices, index) + lanes)


@inner
def _backwards(
    steps: np.ndarray, matrices: np.ndarray, residual: np.ndarray, work: FilterWork, pull: np.ndarray, d: int
) -> None:
    """Fill each row's pull, and add its ee', re' and ra' to its step's sums."""
    ahead, later, row = work
    for back in range(steps.size):
        i = np.uint64(steps.size - 1 - back)
        step, now, start = steps[i], back & 1, np.int64(i) * d
        for part in range(2):
            for at in range(0, d, WIDTH):
                error = through_gain = through_loop = spread(0.0)
                for m in range(d):
                    miss = residual[part, m, i] - ahead[part, np.uint64(start + m)]
                    error += miss * load(matrices, (step, PRECISION, part, m, at))
                prediction = load(ahead, (part, start + at))
                for m in range(d):
                    weight = later[now, part, m] if back else 0.0
                    through_gain += weight * load(matrices, (step, GAIN, part, m, at))
                    through_loop += weight * load(matrices, (step, CLOSED_LOOP, part, m, at))
                    _add_to(matrices, (step, LATER_ERROR, part, m, at), weight * error)
                    _add_to(matrices, (step, LATER_AHEAD, part, m, at), weight * prediction)
                store(later, (now ^ 1, part, at), error + through_loop)
                store(row, (0, at), error - through_gain)
                store(row, (1, at), error)
            for m in range(d):
                pull[part, m, i] = row[0, m]
                own = row[1, m]
                for at in range(0, d, WIDTH):
                    _add_to(matrices, (step, ERROR_ERROR, part, m, at), own * load(row, (1, at)))


@inner
def quadratic_form(gains: Gains, work: FilterWork, residual: np.ndarray) -> float:
    """residual · pull = Σ (y − a)' F⁻¹ (y − a), which needs no backward pass."""
    matrices, d, total = gains.memo.matrices, residual.shape[1], 0.0
    _forwards(gains.step, matrices, residual, work.ahead, d)
    for part in range(2):
        for i in range(gains.step.size):
            own, ahead = matrices[gains.step[i], PRECISION, part], work.ahead[part, i * d :]
            for j in range(d):
                half = 0.5 * own[j, j] * (residual[part, j, i] - ahead[j])
                for m in range(j):
                    half += own[j, m] * (residual[part, m, i] - ahead[m])
                total += 2.0 * half * (residual[part, j, i] - ahead[j])
    return total


@inner
def fill_pull(gains: Gains, work: FilterWork, residual: np.ndarray, pull: np.ndarray) -> None:
    """Both arrays are (2, d, rows) or longer. This also adds to the sums that ``pull_back_gains`` needs."""
    matrices, d = gains.memo.matrices, residual.shape[1]
    if d == 2:
        for part in range(2):
            filter_two(gains.step, matrices, part, residual[part], work.ahead[part], pull[part])
    else:
        _forwards(gains.step, matrices, residual, work.ahead, d)
        _backwards(gains.step, matrices, residual, work, pull, d)
