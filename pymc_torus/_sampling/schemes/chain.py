"""What ``TorusStep`` asks of one chain, whatever its scheme."""

from typing import Protocol

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.pool import Pool


class Chain(Protocol):
    """Each method moves the position ``x``, and the problem's latent state, in place.

    A chain's attributes are its state, which ``sampling_state`` saves by copying them. So apart from the problem
    and the generator they must be arrays, numbers and plain objects, which hold no addresses.
    """

    problem: Problem
    rng: np.random.Generator

    def start(self, x: np.ndarray, disperse: bool, pool: Pool | None = None) -> None:
        """``pool`` has the searches for modes that the chains of a fit may share."""

    def tune(self, x: np.ndarray) -> dict[str, float]:
        """Make a tuning draw, and return its statistics."""

    def is_tuned(self) -> bool:
        """Whether the remaining tuning draws may be skipped."""

    def finish_tuning(self, x: np.ndarray) -> None: ...

    def draw(self, x: np.ndarray) -> dict[str, float]:
        """Make an exact draw, and return its statistics."""
