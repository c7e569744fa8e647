"""Adaptation of the Hamiltonian step size, which must keep pace with the sweeps and so is compiled with them."""

import math
from typing import NamedTuple

from pymc_torus._kernels.moves.hamiltonian import Path
from pymc_torus._kernels.runtime.jit import scalar


class Adaptation(NamedTuple):
    gain: float  # at 0 nothing adapts, and only then are the sweeps exact
    target_accept: float


@scalar
def adapt_step_size(path: Path, adaptation: Adaptation, probability: float) -> None:
    """A Robbins–Monro step on its logarithm."""
    step = path.step_size[0] * math.exp(adaptation.gain * (probability - adaptation.target_accept))
    path.step_size[0] = min(step, path.largest_step)
