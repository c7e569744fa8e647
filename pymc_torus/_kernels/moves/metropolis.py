"""Metropolis–Hastings moves on the parameters, with the latent state as it is."""

import math

import numpy as np

from pymc_torus._kernels.matrix_prior import Matrices, scale_correlations
from pymc_torus._kernels.moves.workspace import MoveWork, copy
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.target import Target, log_density


@inner
def propose_flip(matrices: Matrices, flips: np.ndarray, stream: np.ndarray, proposal: np.ndarray) -> float:
    """Negate one of ``flips``, each a matrix, row and column as for ``scale_correlations``.

    The map is its own inverse, so the log ratio that it returns is its log Jacobian.
    """
    flip = flips[int(uniform(stream) * len(flips))]
    return scale_correlations(matrices, flip[0], flip[1], flip[2], -1.0, proposal)


@inner
def metropolis(
    target: Target, log_ratio: float, stream: np.ndarray, x: np.ndarray, grad: np.ndarray, logp: float, work: MoveWork
) -> float:
    """Take the proposal y in ``work`` with probability min(1, p(y) q(x | y) / (p(x) q(y | x))).

    ``log_ratio`` is that of the q's. ``x`` and ``grad`` are updated in place. Returns the log density there.
    """
    proposed = log_density(target, work.proposal, work.proposal_grad) if math.isfinite(log_ratio) else -np.inf
    if not math.log(uniform(stream)) < proposed - logp + log_ratio:
        return logp
    copy(work.proposal, x)
    copy(work.proposal_grad, grad)
    return proposed
