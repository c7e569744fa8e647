"""Draws of a quantity as a mean, an sd and an interval, in the user's units."""

import numpy as np

from pymc_torus._circle import TURN, mean_direction, shortest_arc, wrap
from pymc_torus._table.schema import Column

NO_DIRECTION = "no preferred direction is shown"


def check_prob(prob: float) -> None:
    if not 0 < prob < 1:
        raise ValueError(f"prob must be between 0 and 1, not {prob!r}.")


def of_number(draws: np.ndarray, prob: float) -> dict[str, float]:
    """The interval is the shortest."""
    ordered = np.sort(draws)
    span = min(int(np.ceil(prob * draws.size)), draws.size) - 1
    start = int(np.argmin(ordered[span:] - ordered[: draws.size - span]))
    return {"mean": draws.mean(), "sd": draws.std(), "low": ordered[start], "high": ordered[start + span]}


def of_turn(draws: np.ndarray, prob: float) -> dict[str, float]:
    """Of angles on the circle, in radians. The interval lies round the mean, so an end may pass ±π."""
    centre = float(mean_direction(draws))
    low, high = shortest_arc(draws, prob)
    low, width = centre - (centre - low) % (2 * np.pi), (high - low) % (2 * np.pi)
    if low + width < centre - np.pi / 2:  # the mean of draws with two peaks may lie just before the arc
        low += 2 * np.pi
    return {"mean": centre, "sd": np.sqrt(np.mean(wrap(draws - centre) ** 2)), "low": low, "high": low + width}


def in_units(radians: float, column: Column, units: str) -> float:
    """A spread or a difference on the circle, as the user measures it."""
    return float(column.off_circle(radians)) * TURN[units] / (2 * np.pi)


def as_bearing(radians: float, column: Column, units: str) -> float:
    """A direction on the circle, as the user has it: from 0 to a turn, or in radians from −π."""
    start = -np.pi if units == "radians" else 0.0
    return in_units(float(wrap(radians - start - np.pi)) + start + np.pi, column, units)


def circular_sd(length: np.ndarray) -> np.ndarray:
    return np.sqrt(-2 * np.log(np.clip(length, np.finfo(float).tiny, 1.0)))


def clock_time(hours: float) -> str:
    minutes = round(hours * 60) % (24 * 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}"
