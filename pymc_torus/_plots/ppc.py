"""The posterior predictive check."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from matplotlib.axes import Axes

from pymc_torus._analysis.association import sample_circular_corr
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import get_group, groups
from pymc_torus._plots.axes import FIT, Dial, literal, panels
from pymc_torus._plots.content import Content

_REPLICATES = 100
_HARMONICS = np.arange(1, 41)


def _replicates(content: Content, fitted: Fitted, random_seed: Any) -> np.ndarray:
    """Fresh tables, (replicates, rows, angles), with the data's own gaps."""
    name = content.likelihood.name
    if "posterior_predictive" in groups(fitted.idata) and name in (
        saved := get_group(fitted.idata, "posterior_predictive")
    ):
        tables = saved[name].values
    else:
        rng = np.random.default_rng(random_seed)
        tables = np.array(list(content.likelihood.replicate(fitted.draws.spread(_REPLICATES), rng)))
    tables = tables.reshape(-1, len(content.table), content.width)
    return np.where(content.table.isna(), np.nan, tables[:: max(1, len(tables) // _REPLICATES), :, content.at])


def _smooth(angles: np.ndarray, grid: np.ndarray, bandwidth: float) -> np.ndarray:
    """A kernel density estimate with a wrapped normal kernel, through its Fourier series."""
    moments = np.exp(1j * np.outer(_HARMONICS, angles)).mean(axis=1) * np.exp(-0.5 * (bandwidth * _HARMONICS) ** 2)
    return (1 + 2 * (np.exp(-1j * np.outer(grid, _HARMONICS)) @ moments).real) / (2 * np.pi)


def _associations(ax: Axes, observed: np.ndarray, replicates: np.ndarray) -> None:
    pairs = list(itertools.combinations(range(observed.shape[1]), 2))
    seen, *copies = (
        [sample_circular_corr(table[:, j], table[:, k]) for j, k in pairs] for table in [observed, *replicates]
    )
    low, middle, high = np.quantile(copies, [0.03, 0.5, 0.97], axis=0)
    ax.errorbar(seen, middle, [middle - low, high - middle], fmt="o", ms=3, lw=1, color=FIT)
    limits = (min(*ax.get_xlim(), *ax.get_ylim()) - 0.03, max(*ax.get_xlim(), *ax.get_ylim()) + 0.03)
    ax.plot(limits, limits, color="black", lw=0.8)
    ax.set(
        xlabel="observed",
        ylabel="replicated, 94% range",
        title="circular correlation of pairs",
        xlim=limits,
        ylim=limits,
    )


def plot_ppc(
    idata: Any,
    *,
    columns: Sequence[Any] | None = None,
    units: str = "radians",
    compass: bool = False,
    bandwidth: float = 0.15,
    var_name: str | None = None,
    model: pm.Model | None = None,
    random_seed: Any = None,
    ax: Any = None,
) -> np.ndarray:
    """The data against tables drawn from the fit: each angle's smoothed density, then the pairs' correlations.

    It uses the result's posterior predictive group if there is one, as a mixture needs, and otherwise draws
    the tables itself. The other arguments and the result are as for :func:`plot_pairs`.

    Parameters
    ----------
    bandwidth : float
        Of the smoothing, in radians; at least 0.1.
    ax : Axes, one for each angle and one for the pairs, optional

    Examples
    --------
    >>> axes = tor.plot_ppc(idata, random_seed=1)
    """
    content, dial = Content(idata, columns, var_name, model), Dial(units, compass)
    if content.fitted is None or not bandwidth >= 0.1:
        raise ValueError("plot_ppc needs the result of sample(), and a bandwidth of at least 0.1 radians.")
    observed, replicates = content.table.to_numpy(), _replicates(content, content.fitted, random_seed)
    d, grid = observed.shape[1], dial.grid(181)
    axes = panels(ax, d + (d > 1), (3.0, 2.6), columns=3 if d in (2, 5) else 4)
    for j, panel in enumerate(axes[:d]):
        if (seen := ~np.isnan(observed[:, j])).any():
            curves = np.array([_smooth(table[seen, j], grid, bandwidth) for table in [observed, *replicates[::2]]])
            lines = panel.plot(grid * dial.scale, curves[1:].T, color=FIT, alpha=0.15, lw=0.7)
            lines[0].set(label="replicated", alpha=0.5)
            panel.plot(grid * dial.scale, curves[0], color="black", lw=1.4, label="observed")
        dial.mark(panel.xaxis)
        panel.set(title=literal(content.names[j]), ylabel="density per radian", ylim=(0, None))
    axes[0].legend(frameon=False, fontsize="small")
    if d > 1:
        _associations(axes[d], observed, replicates)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes
