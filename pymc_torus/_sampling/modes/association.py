"""What the angles themselves say of the signs of their correlations, and which signs they leave in doubt."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pymc_torus._kinds.term import View

# An association is plain when the resultant lengths of a pair's difference and sum differ by this much,
# after allowing so many standard errors.
_PLAIN, _ALLOWANCE = 0.3, 3.0
# Sines that agree with the sign of ρ by this many standard errors leave no room for the other sign.
_SETTLED = 3.5
# Nearer to zero than this many standard errors, a sweep's own changes of sign cross the valley at ρ = 0.
_SHALLOW = 4.0
_TINY = 1e-12  # stands in for a divisor of 0, which an empty or constant column gives


def sides(matrix: np.ndarray) -> np.ndarray:
    """A sign for each column, such that their products agree with those of a symmetric matrix as far as they can."""
    return np.copysign(1.0, np.linalg.eigh(matrix)[1][:, -1])


def centred(view: View, points: np.ndarray) -> np.ndarray:
    """Complex points, (d, width), less each column's mean. Missing cells stay 0."""
    cells = view.columns.cells
    means = points.sum(axis=1) / np.maximum(cells.counts, 1.0)
    return points - means[:, None] * cells.seen


def _rows_of_pairs(view: View) -> np.ndarray:
    seen = view.columns.cells.seen
    return np.maximum(seen @ seen.T, 1.0)


def _association(view: View, points: np.ndarray) -> np.ndarray:
    """The resultant length of each pair's difference less that of its sum."""
    return (np.abs(points @ points.conj().T) - np.abs(points @ points.T)) / _rows_of_pairs(view)


def favoured_sides(view: View) -> np.ndarray:
    """The sides that the data put the columns on."""
    association = _association(view, view.columns.cells.cos + 1j * view.columns.cells.sin)
    scale = np.sqrt(np.maximum(np.diag(association), _TINY))
    return sides(association / np.outer(scale, scale))


def clusters(corr: np.ndarray) -> list[list[int]]:
    """Each column, and then each branch of a tree of them by the size of their correlations; the whole set last."""
    found = [[j] for j in range(len(corr))]
    if len(corr) > 1:
        for a, b, *_ in linkage(squareform(1 - np.abs(corr), checks=False), "average").astype(int):
            found.append(found[a] + found[b])
    return found


def loose_groups(view: View) -> list[list[int]]:
    """Those clusters that no plain association ties to a column outside."""
    cos, sin = view.columns.work.angle
    support = np.sign(view.corr) * _association(view, cos + 1j * sin)
    is_plain = support - _ALLOWANCE / np.sqrt(_rows_of_pairs(view)) > _PLAIN
    return [group for group in clusters(view.corr) if not np.delete(is_plain[group], group, axis=1).any()]


def doubtful_pairs(view: View) -> np.ndarray:
    """Correlations far enough from zero to hold a chain, whose sign the pair's own angles do not settle."""
    if len(view.corr) <= 2:  # negating the one correlation is negating a column
        return np.zeros((0, 2), dtype=int)
    sines = view.columns.work.angle[1]
    standard_errors = np.sqrt(sines**2 @ sines.T**2) + _TINY
    agreement = np.sign(view.corr) * (sines @ sines.T) / standard_errors
    strength = np.abs(view.corr) * np.sqrt(2 * _rows_of_pairs(view))
    return np.argwhere(np.tril((agreement < _SETTLED) & (strength > _SHALLOW), -1))
