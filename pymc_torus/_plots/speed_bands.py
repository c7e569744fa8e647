"""A rose's petals, stacked by bands of speed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.ticker import MaxNLocator

_PLAIN = "0.8"
_TOP_SHARE = 0.02  # of the speeds, which lie beyond the range that round edges are chosen for


class Band(NamedTuple):
    label: str
    colour: Any
    weights: np.ndarray  # of each row


def one_band(rows: int) -> list[Band]:
    return [Band("data", _PLAIN, np.ones(rows))]


def speed_bands(speeds: np.ndarray, bands: int | Sequence[float], energy: bool) -> list[Band]:
    """From the slowest outwards. Rows with no speed come last, but have no energy."""
    if (speeds < 0).any() or not (speeds > 0).any() or np.isinf(speeds).any():
        raise ValueError("speed must hold finite numbers that are not negative, and not all 0 or missing.")
    if isinstance(bands, int | np.integer):
        top = np.quantile(speeds[speeds > 0], 1 - _TOP_SHARE)
        edges = np.array(MaxNLocator(max(int(bands), 1)).tick_values(0, top))[1:-1][: max(bands - 1, 0)]
    else:
        edges = np.array([edge for edge in np.ravel(bands) if edge not in (0, np.inf)], dtype=float)
    if (np.diff(edges, prepend=0) <= 0).any():
        raise ValueError(f"bands must be a number of bands, or rising speeds at which they change, not {bands!r}.")
    labels = [f"{low:g} to {high:g}" for low, high in zip([0, *edges], edges, strict=False)]
    labels.append(f"{edges.max(initial=0):g} or more")
    shades = mpl.colormaps["YlOrRd"](np.linspace(0.15, 0.9, len(labels)))
    weights, which = np.nan_to_num(speeds**3 if energy else 1 + 0 * speeds), np.digitize(speeds, edges)
    found = [Band(label, shades[i], weights * (which == i)) for i, label in enumerate(labels)]
    if np.isnan(speeds).any() and not energy:
        found.append(Band("no speed", _PLAIN, np.isnan(speeds).astype(float)))
    return found
