"""The vectors that the moves on the parameters work in."""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner


class MoveWork(NamedTuple):
    grad: np.ndarray  # at the position, for a block whose gradient is not recorded
    proposal: np.ndarray
    proposal_grad: np.ndarray
    momentum: np.ndarray


def new_move_work(dimension: int) -> MoveWork:
    return MoveWork(*(np.zeros(dimension) for _ in MoveWork._fields))


@inner
def copy(source: np.ndarray, out: np.ndarray) -> None:
    for i in range(source.size):
        out[i] = source[i]
