"""The steps to which a column of angles was rounded, so that replicates can be rounded alike."""

from typing import NamedTuple

import numpy as np

_POINTS = (8, 12, 16, 18, 24, 32, 36, 48, 72, 360)  # to a turn: compass points, hours and round numbers of degrees
_ON_THE_GRID = 0.95  # a resultant length; it lets through compass points that were rounded again, to whole degrees
_ENOUGH = 2000  # angles to tell by


class Grid(NamedTuple):
    origin: float
    step: float

    def round(self, angles: np.ndarray) -> np.ndarray:
        return self.origin + self.step * np.rint((angles - self.origin) / self.step)


def find_grid(angles: np.ndarray, period: float = 2 * np.pi) -> Grid | None:
    """The coarsest grid that holds nearly all of a column, on the circle, whose recorded angles have this period."""
    known = angles[~np.isnan(angles)]
    known = known[:: 1 + known.size // _ENOUGH]
    distinct = np.unique(known.round(9)).size
    for points in np.array(_POINTS) * (period / (2 * np.pi)):
        if distinct >= known.size or distinct > 2 * points:  # narrow peaks that happen to lie on a grid
            continue
        moment = np.exp(1j * points * known).mean()
        grid = Grid(np.angle(moment) / points, 2 * np.pi / points)
        occupied = np.unique(np.rint((known - grid.origin) / grid.step) % points).size
        if abs(moment) > _ON_THE_GRID and 2 * occupied > distinct:
            return grid
    return None
