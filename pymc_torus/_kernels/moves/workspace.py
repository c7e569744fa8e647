"""The vectors that the moves on the parameters work in."""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner


class MoveWork(NamedTuple):
    proposal: np.ndarray
    proposal_grad: np.ndarray
    momentum: np.ndarray


def new_move_work(dimension: int) -> MoveWork:
    return MoveWork(np.zeros(dimension), np.zeros(dimension), np.zeros(dimension))


@inner
def copy(source: np.ndarray, out: np.ndarray) -> None:
    for i in range(source.size):
        out[i] = source[i]
