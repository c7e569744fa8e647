"""Rose diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm

from pymc_torus._plots.axes import FIT, Dial, literal, panels
from pymc_torus._plots.content import Content


def plot_rose(
    data: Any,
    *,
    columns: Sequence[Any] | None = None,
    units: str = "radians",
    compass: bool = False,
    bins: int = 36,
    prob: float = 0.94,
    var_name: str | None = None,
    model: pm.Model | None = None,
    ax: Any = None,
) -> np.ndarray:
    """A rose of each angle, with the fitted density and its pointwise band. Area is proportional to probability.

    An axis is drawn at both its ends. The other arguments and the result are as for :func:`plot_pairs`.

    Parameters
    ----------
    bins : int
        Sectors, the first centred on 0. Use 16 for data in compass points.
    prob : float
        The mass of the band.
    ax : polar Axes, one for each angle, optional

    Examples
    --------
    >>> axes = tor.plot_rose(idata, compass=True)
    """
    content, dial = Content(data, columns, var_name, model), Dial(units, compass)
    axes, width = panels(ax, len(content.names), (2.8, 3.0), projection="polar"), 2 * np.pi / bins
    if any(panel.name != "polar" for panel in axes):
        raise ValueError('plot_rose needs polar axes: make them with subplot_kw={"projection": "polar"}.')
    grid = np.linspace(0, 2 * np.pi, 361)
    for j, panel in enumerate(axes):
        column = content.columns[j]
        ends = column.off_circle(content.table.iloc[:, j].dropna())
        ends = np.add.outer(np.asarray(ends), np.arange(0, 2 * np.pi, column.period))
        sectors = np.floor(ends.ravel() / width + 0.5).astype(int) % bins
        share = np.bincount(sectors, minlength=bins) / max(sectors.size, 1)
        panel.bar(
            width * np.arange(bins), np.sqrt(share / width), width, color="0.8", edgecolor="white", lw=0.4, label="data"
        )
        if content.fitted:
            density = content.density([j], column.onto_circle(grid[:, None]), 200)
            low, high = np.sqrt(np.quantile(density, [(1 - prob) / 2, (1 + prob) / 2], axis=0))
            panel.plot(grid, np.sqrt(density.mean(axis=0)), color=FIT, lw=1.3, label="fitted density")
            panel.fill_between(grid, low, high, color=FIT, alpha=0.3, lw=0, zorder=2, label=f"{prob:.0%} band")
        ticks = np.arange(4) * np.pi / 2
        panel.set_xticks(ticks, list(map(dial.label, ticks)))
        panel.set(yticks=[], ylim=(0, None), title=literal(content.names[j]), axisbelow=True)
        panel.set_theta_zero_location("N" if dial.clockwise else "E")
        panel.set_theta_direction(-1 if dial.clockwise else 1)
    if ax is None and content.fitted:
        axes[0].figure.legend(
            *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(3, axes.size + 1), frameon=False
        )
    return axes
