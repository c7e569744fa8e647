"""Some rows of a table in time order, seen from the latent normals under each posterior draw."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.link import Link
from pymc_torus._distributions.serial.draws import COLD_START, rough_radii
from pymc_torus._distributions.serial.law import INVALID, directions, passes_to_settle, radial_reach, step_variances
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.serial.draws import complete_pairs, new_completion
from pymc_torus._kernels.serial.dynamics import new_dynamics
from pymc_torus._kernels.serial.particles import filter_particles, new_particles
from pymc_torus._kinds.covariates import varies
from pymc_torus._kinds.draws import Draws

PROBES = 16  # draws from which a setting that must suit all of them is chosen
# The particles of all draws together, and the fewest for one. A filter's bias falls with its own particles, and is
# largest at a sudden turn.
_PARTICLES, _PARTICLES_AT_LEAST = 16_384, 16
_DRAWS_TO_SCORE = 128  # so that each has 128 particles


class DrawnParameters(NamedTuple):
    """A series' parameters under each of some posterior draws."""

    draws: Draws
    link: Link
    of_link: Sequence[TensorVariable]  # in the form that ``draws.function`` takes, with one row or all
    law: Callable[[int], list[np.ndarray]]

    def of_rows(self, rows: np.ndarray) -> "DrawnParameters":
        return self._replace(of_link=[param[rows] if varies(param) else param for param in self.of_link])


def _passes_between(probes: Sequence[Sequence[np.ndarray]]) -> int:
    """Passes over the radii from one draw to the next: the more, the more the draws differ on the radii's size."""
    passes = max(passes_to_settle(radial_reach(law, centre)) for law, _, centre in probes)
    sizes = [[rough_radii(centre).mean(axis=1), np.sqrt(step_variances(law))] for law, _, centre in probes]
    spread = np.ptp(np.log(sizes), axis=0).max()
    return round(passes * (1 + (COLD_START - 1) * min(spread, 1.0)))


class Stretch:
    """``angles`` and ``steps`` are those of the rows in time order, and the parameters have one row or as many."""

    def __init__(self, params: DrawnParameters, angles: np.ndarray, steps: np.ndarray) -> None:
        self.params, self.angles, self.steps = params, angles, steps
        self.draws, self._missing = params.draws, np.isnan(angles)
        latent, log_slope = params.link.forward(pt.constant(np.nan_to_num(angles)), *params.of_link)
        every_cell = np.zeros(angles.shape)
        centre = pt.stack([(mean + every_cell).T for mean in params.link.mean(*params.of_link)])
        self._latent = self.draws.function([pt.where(self._missing, np.nan, latent).T, centre])
        self._log_jacobian = pt.where(self._missing, 0.0, log_slope).sum(axis=-1)

    def latent(self, draw: int) -> list[np.ndarray]:
        """The law, the latent angles (d, rows), and their pairs' mean (2, d, rows)."""
        return [np.ascontiguousarray(x) for x in (*self.params.law(draw), *self._latent(draw))]

    def _fill(self, cells: np.ndarray, latent_angles: Iterator[tuple[int, np.ndarray]]) -> Iterator[np.ndarray]:
        """The angles with ``cells`` set from each draw's latent angles, (d, rows)."""
        latent = pt.tensor("latent", shape=self.angles.shape)
        back = self.params.link.backward(latent, *self.params.of_link).ravel()[np.flatnonzero(cells)]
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

    def _filter(self, count: int, held: np.ndarray, rng: np.random.Generator) -> Callable[[int], list[np.ndarray]]:
        """From one of ``count`` draws to the rows' latent log densities and the ``held`` cells' latent angles."""
        n, d = self.angles.shape
        stream, held = new_stream(rng), np.array(held.T, order="C")
        dynamics, power = new_dynamics(d, self.steps)
        particles = new_particles(max(_PARTICLES // count, _PARTICLES_AT_LEAST), d)

        def run(draw: int) -> list[np.ndarray]:
            dynamics.law[:], angles, centre = self.latent(draw)
            results = [np.zeros(n), np.zeros((d, n))]
            if not filter_particles(stream, dynamics, power, particles, directions(angles.T), centre, held, *results):
                raise ValueError(INVALID)
            return results

        return run

    def log_densities(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Each row's, given the rows before it. Among many draws, neighbours share the first one's filter."""
        sharing = -(-len(self.draws) // _DRAWS_TO_SCORE)
        run = self._filter(len(self.draws) // sharing, np.zeros_like(self._missing), rng)
        log_jacobian = self.draws.function([self._log_jacobian])
        for count, draw in enumerate(self.draws):
            if count % sharing == 0:
                scores = run(draw)[0] + log_jacobian(draw)[0]
            yield scores

    def predict_from_past(self, held: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The angles with each ``held`` cell drawn given the rows before it, and its row's cells that are not held."""
        run = self._filter(len(self.draws), held, rng)
        return self._fill(held, ((draw, run(draw)[1]) for draw in self.draws))
