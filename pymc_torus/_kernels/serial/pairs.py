"""Slice updates of the relation between two angles of a series, given the radii.

No Hamiltonian step suits both a ridge and the pocket of ``relations``, so paths leave a weak correlation as it is, and
this moves it. It is Neal's (2003) slice sampler on a shrinking rectangle, in the straightened position. The sides begin
as all of u_jk and a whole turn of one column, so the first proposals may reach the other ridge, which as a rule wants
another phase.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.moves.workspace import copy
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.serial.relations import Lagged, bend, straighten
from pymc_torus._kernels.target import Target, log_density

_MOST_TRIES = 12  # after which the position stays as it is
_NEARBY = 1.5  # the width in u of a confined update


class Pairs(NamedTuple):
    lagged: Lagged
    columns: np.ndarray  # (pairs, 2) j and k, with j > k
    turns: np.ndarray  # (d, dimension) the change in the position that turns each column by a radian
    proposal: np.ndarray  # this and the next are workspace
    scratch: np.ndarray


@inner
def _update_pair(
    target: Target, pairs: Pairs, j: int, k: int, confined: bool, stream: np.ndarray, x: np.ndarray, logp: float
) -> float:
    """``logp`` is the log density at ``x``, and the result is that at the new ``x``."""
    lagged, proposal, turn = pairs.lagged, pairs.proposal, pairs.turns[j if uniform(stream) < 0.5 else k]
    d, at = len(pairs.turns), lagged.first + j * (j - 1) // 2 + k
    copy(x, proposal)
    level = logp + straighten(lagged, proposal) + math.log(uniform(stream))
    home, size = proposal[at], math.exp(proposal[lagged.change + j * d + j] + proposal[lagged.change + k * d + k])
    high, most = math.asinh(2.0 / size), 2.0 * math.pi * uniform(stream)
    low, least = -high, most - 2.0 * math.pi
    if confined:
        low, least, most = home - _NEARBY * uniform(stream), 0.0, 0.0
        low, high = (max(low, 0.0), low + _NEARBY) if home > 0.0 else (low, min(low + _NEARBY, 0.0))
    # Either way of laying the two ridges end to end is exact. They differ in the phase at which the far one is met.
    mirrors = uniform(stream) < 0.5
    for _ in range(_MOST_TRIES):
        place, by = low + (high - low) * uniform(stream), least + (most - least) * uniform(stream)
        for i in range(x.size):
            proposal[i] = x[i] + by * turn[i]
        straighten(lagged, proposal)
        proposal[at] = place
        if mirrors and place * home < 0.0:
            proposal[lagged.change + j * d + k] *= -1.0
            proposal[lagged.change + k * d + j] *= -1.0
        if bend(lagged, proposal):
            proposed = log_density(target, proposal, pairs.scratch)
            copy(proposal, pairs.scratch)
            if proposed + straighten(lagged, pairs.scratch) > level:
                copy(proposal, x)
                return proposed
        low, high = (place, high) if place < home else (low, place)
        least, most = (by, most) if by < 0.0 else (least, by)
    return logp


@kernel
def update_pairs(target: Target, pairs: Pairs, confined: bool, stream: np.ndarray, x: np.ndarray) -> None:
    """Update each pair once. A ``confined`` update stays nearby, with its sign and its phase, and so in its mode."""
    logp = log_density(target, x, pairs.scratch)
    for pair in pairs.columns:
        logp = _update_pair(target, pairs, pair[0], pair[1], confined, stream, x, logp)
    for i in range(target.periodic.size):
        x[i] -= 2.0 * math.pi * np.rint(x[i] / (2.0 * math.pi)) * target.periodic[i]
