"""Some rows of a table in time order, seen from the latent normals under each posterior draw."""

from collections.abc import Iterator, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_shape
from pymc_torus._distributions.link import Link
from pymc_torus._distributions.serial.draws import COLD_START, rough_radii
from pymc_torus._distributions.serial.law import INVALID, directions, passes_to_settle, radial_reach, step_variances
from pymc_torus._distributions.serial.variables import Parameters
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.serial.draws import complete_pairs, new_completion
from pymc_torus._kernels.serial.dynamics import new_dynamics
from pymc_torus._kernels.serial.particles import filter_particles, new_particles
from pymc_torus._kinds.draws import Draws

PROBES = 16  # draws from which a setting that must suit all of them is chosen
# The particles of all draws together, and the limits for one. A score's bias falls with the second, its noise with the
# first.
_PARTICLES, _PARTICLES_A_DRAW = 16_384, (32, 4096)


def varies(param: TensorVariable) -> bool:
    return known_shape(param)[0] != 1


def take_rows(params: Sequence[TensorVariable], rows: np.ndarray) -> list[TensorVariable]:
    return [param[rows] if varies(param) else param for param in params]


def _passes_between(probes: Sequence[Sequence[np.ndarray]]) -> int:
    """Passes over the radii from one draw to the next: the more, the more the draws differ on the radii's size."""
    passes = max(passes_to_settle(radial_reach(law, centre)) for law, _, centre in probes)
    sizes = [[rough_radii(centre).mean(axis=1), np.sqrt(step_variances(law))] for law, _, centre in probes]
    spread = np.ptp(np.log(sizes), axis=0).max()
    return round(passes * (1 + (COLD_START - 1) * min(spread, 1.0)))


class Stretch:
    """``angles`` and ``steps`` are those of the rows in time order, and the parameters have one row or as many."""

    def __init__(self, draws: Draws, link: Link, params: Parameters, angles: np.ndarray, steps: np.ndarray) -> None:
        self.draws, self.link, self.params, self.angles, self.steps = draws, link, params, angles, steps
        self._missing = np.isnan(angles)
        latent, log_slope = link.forward(pt.constant(np.nan_to_num(angles)), *params.link)
        latent, log_slope, *means = (x + np.zeros(angles.shape) for x in (latent, log_slope, *link.mean(*params.link)))
        centre = pt.stack([mean.T for mean in means])
        self._latent = draws.function([params.law, pt.where(self._missing, np.nan, latent).T, centre])
        self._log_jacobian = pt.where(self._missing, 0.0, log_slope).sum(axis=-1)

    def latent(self, draw: int) -> list[np.ndarray]:
        """The law, the latent angles (d, rows), and their pairs' mean (2, d, rows)."""
        return [np.ascontiguousarray(x) for x in self._latent(draw)]

    def _fill(self, cells: np.ndarray, latent_angles: Iterator[tuple[int, np.ndarray]]) -> Iterator[np.ndarray]:
        """The angles with ``cells`` set from each draw's latent angles, (d, rows)."""
        latent = pt.tensor("latent", shape=self.angles.shape)
        back = self.link.backward(latent, *self.params.link).ravel()[np.flatnonzero(cells)]
        from_latent = self.draws.function([back], latent)
        for draw, drawn in latent_angles:
            filled = self.angles.copy()
            filled[cells] = from_latent(draw, drawn.T)[0]
            yield filled

    def complete(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The angles with each missing cell drawn given all the observed ones."""
        if not self._missing.any():
            return (self.angles.copy() for _ in self.draws)
        return self._fill(self._missing, self._draw_missing(new_stream(rng)))

    def _draw_missing(self, stream: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The radii follow the draws as a Markov chain, with passes enough to forget the draw before."""
        probes = [self.latent(draw) for draw in self.draws.spread(PROBES).numbers]
        passes = _passes_between(probes)
        work, pairs = new_completion(~self._missing, self.steps), np.zeros(probes[0][2].shape)
        work.radii[:] = rough_radii(probes[0][2])[:, work.rows]
        complete = bind(complete_pairs, stream, work, *probes[0], passes, pairs)
        cells, drawn = np.flatnonzero(self._missing.T), np.zeros(pairs.shape[1:])
        for count, draw in enumerate(self.draws):
            if not complete(stream, work, *self.latent(draw), passes * (1 if count else COLD_START), pairs):
                raise ValueError(INVALID)
            drawn.put(cells, np.arctan2(pairs[1].take(cells), pairs[0].take(cells)))
            yield draw, drawn

    def _filter(self, held: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        n, d = self.angles.shape
        stream, (dynamics, power) = new_stream(rng), new_dynamics(d, self.steps)
        particles = new_particles(int(np.clip(_PARTICLES // len(self.draws), *_PARTICLES_A_DRAW)), d)
        held, log_densities, drawn = np.array(held.T, order="C"), np.zeros(n), np.zeros((d, n))
        for draw in self.draws:
            dynamics.law[:], angles, centre = self.latent(draw)
            inputs = (directions(angles.T), centre, held)
            if not filter_particles(stream, dynamics, power, particles, *inputs, log_densities, drawn):
                raise ValueError(INVALID)
            yield draw, log_densities, drawn

    def log_densities(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Each row's, given the rows before it."""
        log_jacobian = self.draws.function([self._log_jacobian])
        for draw, log_densities, _ in self._filter(np.zeros_like(self._missing), rng):
            yield log_densities + log_jacobian(draw)[0]

    def predict_from_past(self, held: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The angles with each ``held`` cell drawn given the rows before it, and its row's cells that are not held."""
        return self._fill(held, ((draw, drawn) for draw, _, drawn in self._filter(held, rng)))
