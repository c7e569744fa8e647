"""Draws of a series of latent pairs, and of its radii given its angles, as PyTensor random variables."""

from typing import Any

import numpy as np
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat import runs_in_python
from pymc_torus._distributions.serial.law import INVALID, by_column, is_valid, passes_to_settle, radial_reach
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.serial.draws import complete_pairs, draw_residuals, new_completion
from pymc_torus._kernels.serial.dynamics import LAGGED, STATE, new_dynamics

COLD_START = 5  # times the usual passes, for radii that start from a rough guess
# Prior predictive draws include the radii, which nobody reads. A long record spends no more than this on them.
_CELL_UPDATES, _PASSES_AT_LEAST = 500_000, 10


def rough_radii(centre: np.ndarray) -> np.ndarray:
    """Their root mean square, (d, rows)."""
    return np.sqrt(2 + (centre**2).sum(axis=0))


@runs_in_python
class Residuals(RandomVariable):
    """The latent pairs less their mean."""

    name = "serial_residuals"
    signature = "(n),(k,d,d)->(p,d,n)"
    dtype = "float64"

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, ...]:
        steps, law = param_shapes or [param.shape for param in dist_params]
        return 2, law[-1], steps[-1]

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, steps: np.ndarray, law: np.ndarray, size: Any) -> np.ndarray:
        dynamics, power = new_dynamics(law.shape[-1], steps)
        dynamics.law[:] = law
        out = np.zeros((2, law.shape[-1], len(steps)))
        if not draw_residuals(new_stream(rng), dynamics, power, out):
            raise ValueError(INVALID)
        return out


@runs_in_python
class RadiiGivenAngles(RandomVariable):
    """The end of a Markov chain on the radii, as no exact draw is known that takes time linear in the rows."""

    name = "serial_radii_given_latent_angles"
    signature = "(n),(n,d),(n,d),(n,d),(k,d,d)->(n,d)"
    dtype = "float64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *args: Any) -> np.ndarray:
        steps, angles, cos_mean, sin_mean, law, _size = args
        seen, centre = ~np.isnan(angles), by_column(cos_mean, sin_mean)
        if not (np.isfinite(centre).all() and is_valid(law[STATE], law[LAGGED])):
            raise ValueError(INVALID)
        work = new_completion(seen, steps)
        work.radii[:] = rough_radii(centre)[:, work.rows]
        affordable = max(_CELL_UPDATES // max(angles.size, 1), _PASSES_AT_LEAST)
        passes = min(COLD_START * passes_to_settle(radial_reach(law, centre)), affordable)
        arrays = (np.array(law, order="C"), by_column(angles)[0], centre)
        complete_pairs(new_stream(rng), work, *arrays, passes, np.zeros(centre.shape))
        radii = np.ones(angles.shape)
        radii[work.rows] = work.radii.T
        return np.where(seen, radii, rng.rayleigh(size=angles.shape))
