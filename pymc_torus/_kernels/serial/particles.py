"""Each row given the angles before it, by a particle filter on the radii alone.

Given its radii a particle's state is normal, with a covariance that all particles share. A cell's density under each
particle is closed form, and its radius is then drawn exactly, so the filter is fully adapted.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.radial_integrals import draw, log_normaliser
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.lanes import padded
from pymc_torus._kernels.runtime.random import normal, uniform
from pymc_torus._kernels.serial.dynamics import MOVE, NOISE, Dynamics, load_dynamics, predict_covariance


class Particles(NamedTuple):
    means: np.ndarray  # (2, d, particles) of the state
    spare: np.ndarray  # the same shape
    cov: np.ndarray  # (2, d, d)
    gain: np.ndarray  # (d,)
    weights: np.ndarray
    tilts: np.ndarray  # b / √a of each particle's next radius
    radii: np.ndarray
    parents: np.ndarray


def new_particles(count: int, d: int) -> Particles:
    return Particles(
        **{name: np.zeros((2, d, count)) for name in ("means", "spare")},
        **{name: np.zeros(count) for name in ("weights", "tilts", "radii")},
        cov=np.zeros((2, d, padded(d))),
        gain=np.zeros(d),
        parents=np.zeros(count, dtype=np.uint32),
    )


@inner
def _cross_gap(power: np.ndarray, particles: Particles, scratch: np.ndarray) -> None:
    """Each mean m becomes A m, and the covariance P becomes A P A' + Q."""
    d, count = particles.means.shape[1:]
    for part in range(2):
        cov, means, moved = particles.cov[part], particles.means[part], particles.spare[part]
        predict_covariance(power[:, part], cov, cov, scratch, d)
        for j in range(d):
            for p in range(count):
                moved[j, p] = 0.0
            for m in range(d):
                for p in range(count):
                    moved[j, p] += power[MOVE, part, j, m] * means[m, p]
        for j in range(d):
            for p in range(count):
                means[j, p] = moved[j, p]


@inner
def _resample(stream: np.ndarray, weights: np.ndarray, parents: np.ndarray) -> float:
    """Choose ``parents`` systematically, from log ``weights``. Return the log of the mean weight."""
    top, total = -np.inf, 0.0
    for weight in weights:
        top = max(top, weight)
    for p in range(weights.size):
        total += math.exp(weights[p] - top)
        weights[p] = total
    parent, offset = 0, uniform(stream)
    for p in range(weights.size):
        while parent < weights.size - 1 and weights[parent] * weights.size < (p + offset) * total:
            parent += 1
        parents[p] = parent
    return top + math.log(total / weights.size)


@inner
def _observe(
    stream: np.ndarray, particles: Particles, j: int, direction: np.ndarray, centre: np.ndarray, noise: float
) -> float:
    """Take in a cell of column ``j``, whose direction and mean are pairs. Return its log density.

    A particle predicts the pair as (x, y), with precisions p and q. Along the direction (c, s), a = p c² + q s² and
    b = p c x + q s y, and the angle's density is √(pq) / (2π a) · H_1(b/√a) · exp(−(p x² + q y²)/2). The particles are
    resampled by that, each draws a radius, and the pair so completed gives an ordinary Kalman update.
    """
    means, spare, cov, gain, weights, tilts, radii, parents = particles
    d, count = means.shape[1:]
    on_cos, on_sin = 1.0 / (cov[0, j, j] + noise), 1.0 / (cov[1, j, j] + noise)
    scale = math.sqrt(on_cos * direction[0] ** 2 + on_sin * direction[1] ** 2)
    for p in range(count):
        x, y = means[0, j, p] + centre[0], means[1, j, p] + centre[1]
        tilts[p] = (on_cos * direction[0] * x + on_sin * direction[1] * y) / scale
        weights[p] = log_normaliser(tilts[p]) - 0.5 * (on_cos * x * x + on_sin * y * y)
    logp = _resample(stream, weights, parents) + math.log(math.sqrt(on_cos * on_sin) / (2.0 * math.pi * scale**2))
    for p in range(count):
        radii[p] = draw(stream, tilts[parents[p]]) / scale

    for part in range(2):
        precision = on_sin if part else on_cos
        for m in range(d):
            gain[m] = cov[part, j, m] * precision
            for p in range(count):
                miss = radii[p] * direction[part] - centre[part] - means[part, j, parents[p]]
                spare[part, m, p] = means[part, m, parents[p]] + gain[m] * miss
        for m in range(d):
            for k in range(d):
                cov[part, m, k] -= gain[m] * gain[k] / precision
            for p in range(count):
                means[part, m, p] = spare[part, m, p]
    return logp


@inner
def _predict(stream: np.ndarray, particles: Particles, j: int, centre: np.ndarray, noise: float) -> float:
    """A draw of the latent angle of column ``j``."""
    means, cov = particles.means, particles.cov
    p = int(uniform(stream) * means.shape[2])
    x = centre[0] + means[0, j, p] + math.sqrt(cov[0, j, j] + noise) * normal(stream)
    y = centre[1] + means[1, j, p] + math.sqrt(cov[1, j, j] + noise) * normal(stream)
    return math.atan2(y, x)


@kernel
def filter_particles(
    stream: np.ndarray,
    dynamics: Dynamics,
    power: np.ndarray,
    particles: Particles,
    direction: np.ndarray,
    centre: np.ndarray,
    held: np.ndarray,
    log_densities: np.ndarray,
    drawn: np.ndarray,
) -> bool:
    """Fill each row's log density given the earlier rows. Return whether the law is valid.

    ``direction`` and ``centre`` are (2, d, rows). Each cell that is ``held``, (d, rows), also gets a latent angle in
    ``drawn``, from its distribution given the earlier rows and those cells of its own row that are not held.
    """
    if not load_dynamics(dynamics):
        return False
    d = direction.shape[1]
    for i in range(power.size):
        _cross_gap(dynamics.powers[power[i]], particles, dynamics.scratch[0])
        log_densities[i] = 0.0
        for turn_of_held in (False, True):
            for j in range(d):
                if turn_of_held and held[j, i]:
                    drawn[j, i] = _predict(stream, particles, j, centre[:, j, i], dynamics.law[NOISE, j, j])
            for j in range(d):
                if held[j, i] == turn_of_held and (direction[0, j, i] or direction[1, j, i]):
                    noise = dynamics.law[NOISE, j, j]
                    log_densities[i] += _observe(stream, particles, j, direction[:, j, i], centre[:, j, i], noise)
    return True
