"""Pairs of angles on the torus."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pymc_torus._plots.axes import DATA, FIT, Dial, literal
from pymc_torus._plots.content import Content

_MASSES, _SHADES = (0.95, 0.8, 0.5), ("#deebf5", "#b0d0e8", "#74add6")


def _contours(ax: Axes, grid: np.ndarray, density: np.ndarray) -> None:
    """The highest-density regions. The grid's last row and column repeat its first."""
    heights = np.sort(density[:-1, :-1], axis=None)[::-1]
    levels = heights[np.searchsorted(np.cumsum(heights) / heights.sum(), _MASSES)]
    levels = levels * (1 + 1e-9 * np.arange(len(levels)))  # strictly increasing, even for a flat density
    ax.contourf(grid, grid, density, [*levels, 2 * heights[0]], colors=_SHADES)
    ax.contour(grid, grid, density, levels, colors=FIT, linewidths=0.5)


def _diagonal(ax: Axes, content: Content, j: int, dial: Dial) -> None:
    angles, grid = dial.place(content.table.iloc[:, j].dropna()), dial.grid(241)
    if angles.size:
        ax.hist(angles, list(dial.grid(37) * dial.scale), density=True, color="0.8")
    if content.fitted:
        ax.plot(grid * dial.scale, content.density([j], grid[:, None], 50).mean(axis=0) / dial.scale, color=FIT, lw=1.3)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)


def plot_pairs(
    data: Any,
    *,
    columns: Sequence[Any] | None = None,
    units: str = "radians",
    compass: bool = False,
    var_name: str | None = None,
    model: pm.Model | None = None,
    ax: Any = None,
) -> np.ndarray:
    """Each pair of angles over its fitted 50%, 80% and 95% regions, with the marginals on the diagonal.

    Parameters
    ----------
    data : InferenceData, DataTree, or a table of radians
        A table is drawn without a fit.
    columns : list, optional
        The angles to show; by default all.
    units : {"radians", "degrees", "hours"}
    compass : bool
        Show angles as bearings, clockwise from north.
    var_name, model
        As for :func:`impute`.
    ax : array of Axes, shape (angles, angles), optional

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> axes = tor.plot_pairs(idata, compass=True)
    """
    content, dial = Content(data, columns, var_name, model), Dial(units, compass)
    d = len(content.names)
    if ax is None:
        ax = plt.subplots(d, d, figsize=(max(5.5, 1.6 * d),) * 2, layout="constrained")[1]
    if np.size(ax) != d * d:
        raise ValueError(f"This figure needs {d} by {d} axes, but ax has {np.size(ax)}.")
    axes, grid = np.reshape(ax, (d, d)), dial.grid(97 if d < 4 else 57 if d < 8 else 41)
    points = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    for (j, k), panel in np.ndenumerate(axes):
        if k > j:
            panel.set_axis_off()
            continue
        if k == j:
            _diagonal(panel, content, j, dial)
        else:
            if content.fitted:
                _contours(
                    panel, grid * dial.scale, content.density([k, j], points, 8).mean(axis=0).reshape(grid.size, -1)
                )
            x, y = dial.place(content.table.iloc[:, [k, j]].dropna()).T
            panel.scatter(
                x, y, s=14 / d, color=DATA, alpha=np.clip(400 / (x.size + 1), 0.05, 0.7), lw=0, rasterized=x.size > 2000
            )
            dial.mark(panel.yaxis)
            panel.set_ylabel(literal(content.names[j]) if k == 0 else "")
        dial.mark(panel.xaxis)
        panel.set_xlabel(literal(content.names[k]) if j == d - 1 else "")
        panel.tick_params(
            labelbottom=j == d - 1, labelleft=k == 0, labelsize="small" if compass or d < 4 else "x-small"
        )
    if content.fitted and d > 1:
        regions = [
            Line2D([], [], color=shade, lw=8, label=f"fitted {mass:.0%} region")
            for mass, shade in zip(_MASSES, _SHADES, strict=True)
        ]
        observed = Line2D([], [], color=DATA, marker=".", ls="", label="data")
        axes[0, -1].legend(handles=[observed, *regions[::-1]], loc="upper right", frameon=False).set_in_layout(False)
    return axes
