"""Arithmetic on the circle, for NumPy arrays."""

import numpy as np
from numpy.typing import ArrayLike

TURN = {"radians": 2 * np.pi, "degrees": 360.0, "hours": 24.0}


def wrap(angles: ArrayLike) -> np.ndarray:
    """Reduce radians to [−π, π). Values already there are returned bit for bit, and NaN stays NaN."""
    x = np.asarray(angles, dtype=float)
    if not ((x < -np.pi) | (x >= np.pi)).any():
        return x.copy()
    wrapped = np.mod(x + np.pi, 2 * np.pi) - np.pi
    # The remainder of a tiny negative number rounds up to 2π.
    wrapped = np.where(wrapped >= np.pi, -np.pi, wrapped)
    return np.where((x >= -np.pi) & (x < np.pi), x, wrapped)


def mean_direction(angles: ArrayLike, axis: int | tuple[int, ...] | None = None) -> np.ndarray:
    """The direction of the resultant vector, skipping NaN; 0 where there is no angle."""
    x = np.asarray(angles, dtype=float)
    return wrap(np.arctan2(np.nansum(np.sin(x), axis=axis), np.nansum(np.cos(x), axis=axis)))


def check_units(units: str) -> None:
    if units not in TURN:
        raise ValueError(f"units must be 'radians', 'degrees' or 'hours', not {units!r}.")


def shortest_arc(draws: np.ndarray, mass: float) -> np.ndarray:
    """The two ends, in [−π, π), of the shortest arc that holds ``mass`` of the draws along the first axis."""
    ordered = np.sort(wrap(draws), axis=0)
    span = min(int(np.ceil(mass * len(ordered))), len(ordered)) - 1
    ends = np.concatenate([ordered[span:], ordered[:span] + 2 * np.pi])
    best = np.argmin(ends - ordered, axis=0)[None]
    return wrap([np.take_along_axis(ordered, best, 0)[0], np.take_along_axis(ends, best, 0)[0]])
