"""How far back a forecast needs to look."""

import numpy as np

from pymc_torus._clock import FIRST
from pymc_torus._distributions.serial.law import by_column, longest_memory, radial_reach
from pymc_torus._kinds.serial.stretch import PROBES, DrawnParameters

# Rows further back than this many memories, or than this many reaches of the radii, change nothing that draws can show.
_MEMORIES, _REACHES = 8, 8
_CELLS_AT_LEAST = 16


class Horizon:
    """How far back the rows before some row bear on it, under nearly all the draws."""

    def __init__(self, params: DrawnParameters) -> None:
        numbers = params.draws.spread(PROBES).numbers
        means, laws = params.draws.function(params.link.mean(*params.of_link)), [params.law(i)[0] for i in numbers]
        centres = [by_column(*np.broadcast_arrays(*means(i), laws[0][0, :1])[:2]) for i in numbers]
        self._memory = max(map(longest_memory, laws))
        self._reach = max(map(radial_reach, laws, centres))

    def start(self, seen: np.ndarray, steps: np.ndarray) -> int:
        """The first row that bears on what follows these rows, which are in time order."""
        age = np.cumsum(steps[::-1])[::-1] - steps
        later_cells = np.cumsum(seen[::-1], axis=0)[::-1] - seen
        hidden = (later_cells >= _CELLS_AT_LEAST + _REACHES * self._reach).all(axis=1)
        forgotten = np.flatnonzero(hidden | (age > _CELLS_AT_LEAST + _MEMORIES * self._memory))
        return int(max(forgotten.max(initial=0), np.flatnonzero(steps == FIRST).max(initial=0)))
