"""What ``plot_effects`` draws of numbers that are no angles: the states' shares, and the linear columns' means."""

from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from pymc_torus._plots.axes import DATA


def colours() -> Any:
    return cycle(plt.get_cmap("tab10").colors)  # type: ignore[attr-defined]


def draw_band(
    ax: Axes, places: np.ndarray, middle: np.ndarray, draws: np.ndarray, prob: float, is_factor: bool, **style: Any
) -> None:
    """``draws`` is (places, draws)."""
    low, high = np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=1)
    if is_factor:
        ax.vlines(places, low, high, color=style["color"], lw=2)
    else:
        ax.fill_between(places, low, high, color=style["color"], alpha=0.25, lw=0)
    ax.plot(places, middle, "o" if is_factor else "-", **style)


def draw_rug(ax: Axes, places: np.ndarray) -> None:
    """Where the data lie, and so where the lines rest on something."""
    ax.plot(places, np.zeros(places.size), "|", color=DATA, alpha=0.3, transform=ax.get_xaxis_transform())
