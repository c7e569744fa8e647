"""Metropolis changes of the correlations' signs, with the radii as they are."""

import math

import numpy as np

from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.target import Target, log_density


@inner
def flip_sign(
    target: Target, flips: np.ndarray, stream: np.ndarray, x: np.ndarray, grad: np.ndarray, logp: float, work: MoveWork
) -> float:
    """Try one of ``flips``, each a matrix, row and column as for ``scale_correlations``.

    ``x`` and ``grad`` are updated in place. Returns the log density there.
    """
    flip = flips[int(uniform(stream) * len(flips))]
    copy(x, work.proposal)
    log_jacobian = scale_correlations(target.matrices, flip[0], flip[1], flip[2], -1.0, work.proposal)
    proposed = log_density(target, work.proposal, work.proposal_grad) if math.isfinite(log_jacobian) else -np.inf
    if not math.log(uniform(stream)) < proposed - logp + log_jacobian:
        return logp
    copy(work.proposal, x)
    copy(work.proposal_grad, grad)
    return proposed
