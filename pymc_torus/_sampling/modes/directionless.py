"""Angles that have no mean direction, such as the phases of an oscillation.

The data then fix only the differences between the locations, or their sums where ρ is negative. So the search cannot
start from the mean directions, and the locations' common turn is nearly free.
"""

import numpy as np

from pymc_torus._kernels.table.wiring import LOCATION
from pymc_torus._kinds.term import View
from pymc_torus._sampling.modes.association import clusters

_RAYLEIGH = 9.0  # n times the squared resultant length, which uniform angles exceed once in 8,000
_FEWEST_ROWS = 30  # with fewer, that test says little, and the posterior is wide anyway
_WELL_ALIGNED = 0.7  # the mean cosine of a cluster's misalignments with the other columns


def is_directionless(view: View) -> bool:
    cells = view.columns.cells
    if len(view.corr) < 2 or view.rows < _FEWEST_ROWS or view.columns.wiring.varies[LOCATION].any():
        return False
    return bool((cells.cos.sum(axis=1) ** 2 + cells.sin.sum(axis=1) ** 2 <= _RAYLEIGH * cells.counts).all())


def _links(points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Each pair's mean difference, or sum across sides, as a complex number whose size favours the strong pairs."""
    points = points.real + 1j * points.imag * sides[:, None]
    resultants = points @ points.conj().T / max(points.shape[1], 1)
    return resultants * np.abs(resultants) ** 2


def aligning_turns(points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """What to add to each location so that the columns agree, from their residuals, (d, rows), on the unit circle.

    Clusters are joined from the tightest up, each turned as a whole.
    """
    links = _links(points, sides)
    turns, found = np.zeros(len(links)), clusters(np.cbrt(np.abs(links)))
    for cluster in found[len(links) :]:
        first = max((part for part in found if len(part) < len(cluster) and part[0] == cluster[0]), key=len)
        second = cluster[len(first) :]
        rotations = np.exp(1j * turns)
        turns[second] += np.angle(rotations[second].conj() @ links[np.ix_(second, first)] @ rotations[first])
    return turns * sides


def misaligned_clusters(points: np.ndarray, sides: np.ndarray, corr: np.ndarray) -> list[list[int]]:
    """Those clusters of ``corr`` whose residuals do not plainly agree with the rest."""
    links = _links(points, sides)
    crossing = [(cluster, np.delete(links[cluster], cluster, axis=1)) for cluster in clusters(corr)[:-1]]
    return [cluster for cluster, own in crossing if own.real.sum() < _WELL_ALIGNED * np.abs(own).sum()]
