"""Exact Metropolis jumps between modes.

A jump maps the parameters from around one mode to around another and redraws all the radii, which would
otherwise hold the chain where it is. It is accepted on unbiased estimates of the marginal density in which
the current radii are one of the particles, so the joint posterior is left invariant however poor the map.
A series instead carries its radii across in their standard form, and has maps of its own, in ``series/jumps.py``.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.mode import Mode
from pymc_torus._sampling.schemes.sweeper import Sweeper
from pymc_torus._sampling.series.jumps import ModeJump, plan_mode_jump

_MAX_PARTICLES = 64
_MAX_ATTEMPTS = 4  # a draw, on average
# Up to this many parameters, a short chain pins down a mode's covariance well enough to map one onto another.
_FEW_PARAMETERS = 24
_DRAWS_PER_PARAMETER = 4  # the fewest from which that covariance is estimated
_RIDGE, _TINY = 1e-6, 1e-12  # keep it invertible where a chain has not moved
_WORTH_A_REFLECTION = 0.02  # a smaller gain in the divergence is noise
# Heights are only a guide to weights. So a mode with a thirtieth of the best's height is still tried at every draw, and
# even the lowest now and then.
_BENEFIT_OF_DOUBT, _LEAST_RATE = 30.0, 0.02


class Jump(NamedTuple):
    """x ↦ destination + matrix · (x − origin), or its inverse, whichever leads to the other mode's side."""

    origin: np.ndarray
    destination: np.ndarray
    matrix: np.ndarray  # square, or a vector of signs
    weights: np.ndarray  # of the distance that says which side a point is on
    rate: float  # attempts a draw

    def is_outbound(self, problem: Problem, x: np.ndarray) -> bool:
        near, far = (self.weights @ problem.difference(x, end) ** 2 for end in (self.origin, self.destination))
        return near < far

    def propose(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """The image of ``x`` and the log Jacobian, which is −inf if the same jump would not lead back."""
        outbound = self.is_outbound(problem, x)
        start, end = (self.origin, self.destination) if outbound else (self.destination, self.origin)
        offset = problem.difference(x, start)
        log_jacobian = 0.0
        if self.matrix.ndim == 1:
            offset = self.matrix * offset
        else:
            offset = self.matrix @ offset if outbound else np.linalg.solve(self.matrix, offset)
            log_jacobian = np.linalg.slogdet(self.matrix)[1] * (1 if outbound else -1)
        image = end + offset
        wraps = (np.abs(offset[problem.periodic]) > np.pi).any()
        changes_side = self.is_outbound(problem, image) != outbound
        return image, log_jacobian if changes_side and not wraps else -np.inf


def _signs(problem: Problem, a: Mode, b: Mode) -> np.ndarray:
    """The coordinates to reflect so that ``a`` takes the shape of ``b``, as nearly as reflections can."""
    clearly_opposite = a.centre * b.centre < -a.spread * b.spread
    signs = np.where(problem.correlations & clearly_opposite, -1.0, 1.0)
    if len(a.factor) > 1:  # descend on the Kullback–Leibler divergence, tr(H_b S C_a S)
        first, second = (mode.factor[: problem.size] for mode in (a, b))
        coupling = (first @ first.T) * np.linalg.pinv(second @ second.T, hermitian=True)
        np.fill_diagonal(coupling, 0.0)
        own = signs[: problem.size]
        while (gains := own * (coupling @ own)).max() > _WORTH_A_REFLECTION:
            own[gains.argmax()] *= -1.0
    return signs


def _transport(problem: Problem, a: Mode, b: Mode, signs: np.ndarray) -> np.ndarray:
    """The linear map, nearest to the reflection ``signs``, that carries the covariance of ``a`` to that of ``b``."""
    size = problem.size
    first, second = (
        np.cov(mode.draws[:, :size], rowvar=False) + _RIDGE * np.diag(mode.spread[:size] ** 2) for mode in (a, b)
    )
    root = np.linalg.cholesky(second)
    whiten = np.linalg.solve(root, np.diag(signs[:size]))
    values, vectors = np.linalg.eigh(whiten @ first @ whiten.T)
    matrix = np.eye(problem.dimension)
    matrix[:size, :size] = root @ (vectors / np.sqrt(np.maximum(values, _TINY))) @ vectors.T @ whiten
    return matrix


def plan_jumps(problem: Problem, modes: Sequence[Mode]) -> Sequence[Jump | ModeJump]:
    """Jumps between the first mode and each of the others.

    The reflections leave alone what does not differ between their two modes, so they combine: k independent
    choices of sign need k jumps, not 2^k.
    """
    if not all(term.can_jump for term in problem.terms):
        return []
    if problem.relations and len(modes) > 1:
        return [plan_mode_jump(problem, modes)]
    hub = modes[0]
    jumps: list[Jump] = []
    for mode in modes[1:]:
        distance = np.abs(problem.difference(mode.centre, hub.centre)) / (mode.spread + hub.spread)
        differs = distance >= min(1.0, distance.max())
        weights = differs / (mode.spread + hub.spread) ** 2
        signs = _signs(problem, hub, mode)
        matrices = [signs]
        size = problem.size - np.count_nonzero(problem.claimed)
        has_enough_draws = min(len(hub.draws), len(mode.draws)) > _DRAWS_PER_PARAMETER * size
        if size <= _FEW_PARAMETERS and has_enough_draws:
            matrices.append(_transport(problem, hub, mode, signs))
        relative_height = np.exp(-abs(mode.score - hub.score))
        rate = np.clip(_BENEFIT_OF_DOUBT * relative_height, _LEAST_RATE, 1.0) / len(matrices)
        jumps += [Jump(hub.centre, mode.centre, matrix, weights, rate) for matrix in matrices]
    scale = min(1.0, _MAX_ATTEMPTS / sum(jump.rate for jump in jumps)) if jumps else 1.0
    return [jump._replace(rate=jump.rate * scale) for jump in jumps]


def _estimate(sweeper: Sweeper, x: np.ndarray, particles: int, keep: bool) -> tuple[np.ndarray, list[Any]]:
    """The terms of an estimate of the log posterior with the radii integrated out, and the latent state chosen."""
    problem = sweeper.problem
    logp = problem.load_parameters(x)
    if not np.isfinite(logp):
        return np.array([-np.inf]), []
    estimates = [term.estimate(problem.values, sweeper.stream, particles, keep) for term in problem.terms]
    return np.concatenate([[logp], *(terms for terms, _ in estimates)]), [state for _, state in estimates]


def count_particles(sweeper: Sweeper, x: np.ndarray) -> int:
    """Enough to bring the variance of the log estimate down to about a half."""
    _estimate(sweeper, x, 1, True)
    difference = _estimate(sweeper, x, 1, False)[0] - _estimate(sweeper, x, 1, False)[0]
    return int(np.clip(np.ceil(np.nan_to_num(difference @ difference)), 1, _MAX_PARTICLES))


def attempt_jumps(sweeper: Sweeper, jumps: Sequence[Jump | ModeJump], particles: int, x: np.ndarray) -> int:
    """Try a random selection of ``jumps``, moving ``x`` and the radii in place. Return how many were taken."""
    problem, rng = sweeper.problem, sweeper.rng
    taken = 0
    current = None  # the estimate at x, once it is needed
    rates = np.array([jump.rate for jump in jumps])
    # A random count: with a fixed one, a jump that is nearly always taken would alternate between two modes.
    for i in rng.permutation(np.repeat(np.arange(rates.size), rng.poisson(rates))):
        proposal, log_jacobian = jumps[i].propose(problem, x, rng)
        if not np.isfinite(log_jacobian):
            continue
        if current is None:
            current = _estimate(sweeper, x, particles, True)[0].sum()
        terms, latent_state = _estimate(sweeper, proposal, particles, False)
        if np.isfinite(terms.sum()) and np.log(rng.random()) < terms.sum() - current + log_jacobian:
            x[:] = proposal
            current = terms.sum()
            taken += 1
            problem.restore_latent_state(latent_state)
    return taken
