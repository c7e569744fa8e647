"""A jump between the modes of a series, whose shapes differ too much for a reflection to map one onto another.

Each mode is described by a normal, in those straightened coordinates on which the modes disagree. A jump picks the
normal that it leaves by its share of their mixture's density at the position, and the one that it goes to by its
weight, and keeps the standardised position. The Metropolis ratio makes that exact however poor the normals are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.mode import Mode

_APART = 0.25  # of two modes' summed spreads: a smaller difference between their centres is not worth its noise
_RIDGE = 1e-3  # of each variance, which keeps a covariance invertible
_REFITS, _DRAWS_PER_COORDINATE = 12, 4  # a normal that is left with fewer draws is dropped
_PROBES, _STEPS = 8, 64  # draws of each normal from which the weights are estimated, and steps of their Markov chain
_LEAST_WEIGHT = 0.02
_RATE = 2.0  # attempts a draw. Those that pick the same normal twice cost nothing.


class Normal(NamedTuple):
    centre: np.ndarray
    factor: np.ndarray  # lower triangular
    inverse: np.ndarray

    @property
    def log_det(self) -> float:
        return np.log(np.diag(self.factor)).sum()


class ModeJump(NamedTuple):
    coordinates: np.ndarray
    normals: list[Normal]
    log_weights: np.ndarray
    rate: float = _RATE

    def standardise(self, problem: Problem, straight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standardised position under each normal, and the log of that normal's share. Those axes come first."""
        offsets = [problem.difference(straight, own.centre)[..., self.coordinates] for own in self.normals]
        z = np.array([offset @ own.inverse.T for offset, own in zip(offsets, self.normals, strict=True)])
        logs = (self.log_weights - [own.log_det for own in self.normals] - 0.5 * (z**2).sum(axis=-1).T).T
        return z, logs - np.logaddexp.reduce(logs)

    def _carry(self, problem: Problem, straight: np.ndarray, z: np.ndarray, to: int) -> tuple[np.ndarray, float]:
        """The position that ``z`` stands for under a normal, and the log of that normal's share times its volume."""
        normal, straight = self.normals[to], straight.copy()
        offset = normal.factor @ z
        straight[self.coordinates] = normal.centre[self.coordinates] + offset
        x = problem.bent(straight)
        if x is None or (np.abs(offset[problem.periodic[self.coordinates]]) > np.pi).any():
            return straight, -np.inf
        return x, self.standardise(problem, straight)[1][to] + normal.log_det

    def propose(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """A position, and the log Metropolis ratio but for the posterior's densities; −inf if it leads nowhere."""
        straight = problem.straightened(x)
        z, log_shares = self.standardise(problem, straight)
        start, end = (int(np.argmax(logs + rng.gumbel(size=logs.size))) for logs in (log_shares, self.log_weights))
        image, arriving = (x, -np.inf) if start == end else self._carry(problem, straight, z[start], end)
        if not np.isfinite(arriving):
            return x, -np.inf
        leaving = log_shares[start] + self.normals[start].log_det + problem.log_stretch(x)
        return image, arriving + problem.log_stretch(image) - leaving + self.log_weights[start] - self.log_weights[end]

    def log_masses(self, problem: Problem, x: np.ndarray, start: int) -> list[float]:
        """One noisy estimate of each mode's, from the images of ``x``."""
        straight = problem.straightened(x)
        z = self.standardise(problem, straight)[0][start]
        images = [self._carry(problem, straight, z, to) for to in range(len(self.normals))]
        return [factor + problem.log_marginal(image) if np.isfinite(factor) else -np.inf for image, factor in images]


def _disputed(problem: Problem, modes: Sequence[Mode]) -> np.ndarray:
    """The coordinates on which the modes disagree, with those that their relations lean on: the angles and memories."""
    places, spreads = np.array([mode.place for mode in modes]), np.array([mode.spread for mode in modes])
    differs = (np.abs(problem.difference(places, places[0])) > _APART * (spreads[0] + spreads)).any(axis=0)
    for relations in problem.relations:
        pairs = differs[relations.of_pairs].any(axis=1)
        differs[relations.of_pairs[pairs]] = differs[relations.diagonal[relations.pairs[pairs]]] = True
    return np.flatnonzero((differs | problem.periodic)[: problem.size])


def _fit_normal(problem: Problem, draws: np.ndarray, weights: np.ndarray, coordinates: np.ndarray) -> Normal:
    centre = np.where(problem.periodic, np.angle(weights @ np.exp(1j * draws)), weights @ draws)
    offsets = problem.difference(draws, centre)[:, coordinates]
    cov = offsets.T * weights @ offsets
    factor = np.linalg.cholesky(cov + np.diag(_RIDGE * np.diag(cov) + np.finfo(float).eps))
    return Normal(centre, factor, np.linalg.inv(factor))


def plan_mode_jump(problem: Problem, modes: Sequence[Mode]) -> ModeJump:
    """A survey may stray into a neighbouring mode, so the normals are fitted to all the surveys together, by EM."""
    coordinates, positions = _disputed(problem, modes), np.vstack([mode.draws for mode in modes])
    draws, shares = (
        problem.straightened(positions),
        np.repeat(np.eye(len(modes)), [len(m.draws) for m in modes], axis=0),
    )
    for _ in range(_REFITS):
        sizes = shares.sum(axis=0)
        shares = shares[:, sizes >= min(_DRAWS_PER_COORDINATE * coordinates.size, sizes.max())]
        normals = [_fit_normal(problem, draws, own / own.sum(), coordinates) for own in shares.T]
        jump = ModeJump(coordinates, normals, np.log(shares.mean(axis=0)))
        shares = np.exp(jump.standardise(problem, draws)[1].T)

    # Where some draws of each normal would go, as a Markov chain, whose stationary distribution is the weights.
    transition = np.zeros((len(normals), len(normals)))
    for start, own in enumerate(shares.T):
        for x in positions[np.searchsorted(own.cumsum(), own.sum() * (np.arange(_PROBES) + 0.5) / _PROBES)]:
            transition[start] += softmax(np.nan_to_num(jump.log_masses(problem, x, start))) / _PROBES
    weights = np.linalg.matrix_power(transition, _STEPS).mean(axis=0) + _LEAST_WEIGHT
    return jump._replace(log_weights=np.log(weights / weights.sum()))
