"""Rose diagrams."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.answers.question import COMPONENT
from pymc_torus._analysis.harmonics import density_at
from pymc_torus._compat import is_result
from pymc_torus._plots.axes import FIT, Dial, literal, panels
from pymc_torus._plots.content import Content
from pymc_torus._table.covariates import no_such_column
from pymc_torus._table.values import to_frame

_MOST_LEVELS = 36


class _Level(NamedTuple):
    title: str
    rows: np.ndarray  # boolean
    moments: np.ndarray | None = None  # of its fitted density, (draws, angles, harmonics)


def _split_off(table: Any, by: Any) -> tuple[Any, pd.DataFrame]:
    """A bare table's angles, and its rows' labels."""
    if isinstance(by, pd.Series | np.ndarray):
        return table, pd.DataFrame({getattr(by, "name", None) or "group": np.asarray(by)})
    frame, names = to_frame(table), list(by) if isinstance(by, list | tuple) else [by]
    for name in names:
        if name not in [*frame.columns, *frame.index.names]:
            raise no_such_column(str(name), list(frame.columns), "by names")
    return frame.drop(columns=names, errors="ignore"), frame.reset_index(allow_duplicates=True)[names]


def _title(labels: Mapping[Any, Any]) -> str:
    return "\n" + ", ".join(f"{name} = {label}" for name, label in labels.items())


def _levels(content: Content, by: Any) -> list[_Level]:
    if by is None:
        return [_Level("", np.ones(len(content.table), dtype=bool))]
    if content.fitted is None:
        groups = by.groupby(list(by.columns), observed=True)
        _check_count(groups.ngroups)
        return [
            _Level(_title(dict(zip(by.columns, key, strict=True))), by.index.isin(own.index)) for key, own in groups
        ]
    question = content.question(by)
    cases = question.cases()
    _check_count(len(cases))
    likeliest = content.components() if cases[0].component is not None else None
    return [
        _Level(
            _title(case.labels),
            case.members & (likeliest is None or likeliest.eq(case.labels[COMPONENT]).to_numpy()),
            own,
        )
        for case, own in zip(cases, question.moments(cases, whole=True), strict=True)
    ]


def _check_count(levels: int) -> None:
    if levels > _MOST_LEVELS:
        raise ValueError(f"by gives {levels} levels, and a figure can hold the roses of {_MOST_LEVELS}.")


def plot_rose(
    data: Any,
    *,
    by: Any = None,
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
    by : str, list of str, or Series, optional
        Draw a rose for each level, as for :func:`describe`. With a bare table, the column that holds the levels.
    bins : int
        Sectors, the first centred on 0. Use 16 for data in compass points.
    prob : float
        The mass of the band.
    ax : polar Axes, one for each angle and level, optional

    Examples
    --------
    >>> axes = tor.plot_rose(idata, compass=True)
    """
    if by is not None and not is_result(data):
        data, by = _split_off(data, by)
    content, dial = Content(data, columns, var_name, model), Dial(units, compass)
    roses, width = list(product(_levels(content, by), range(len(content.names)))), 2 * np.pi / bins
    across = 3 if by is None or len(content.names) == 1 else len(content.names)
    axes = panels(ax, len(roses), (2.8, 3.0), across, projection="polar")
    if any(panel.name != "polar" for panel in axes):
        raise ValueError('plot_rose needs polar axes: make them with subplot_kw={"projection": "polar"}.')
    grid = np.linspace(0, 2 * np.pi, 361)
    for (level, j), panel in zip(roses, axes, strict=True):
        column = content.columns[j]
        ends = column.off_circle(content.table.iloc[level.rows, j].dropna().to_numpy())
        ends = np.add.outer(ends, np.arange(0, 2 * np.pi, column.period))
        sectors = np.floor(ends.ravel() / width + 0.5).astype(int) % bins
        share = np.bincount(sectors, minlength=bins) / max(sectors.size, 1)
        panel.bar(
            width * np.arange(bins), np.sqrt(share / width), width, color="0.8", edgecolor="white", lw=0.4, label="data"
        )
        if content.fitted:
            if level.moments is None:
                density = content.density([j], column.onto_circle(grid[:, None]), 200)
            else:
                density = density_at(level.moments[:, content.at[j]], column.onto_circle(grid))
            low, high = np.sqrt(np.quantile(density, [(1 - prob) / 2, (1 + prob) / 2], axis=0))
            panel.plot(grid, np.sqrt(density.mean(axis=0)), color=FIT, lw=1.3, label="fitted density")
            panel.fill_between(grid, low, high, color=FIT, alpha=0.3, lw=0, zorder=2, label=f"{prob:.0%} band")
        ticks = np.arange(4) * np.pi / 2
        panel.set_xticks(ticks, list(map(dial.label, ticks)))
        panel.set(yticks=[], ylim=(0, None), title=literal(content.names[j] + level.title), axisbelow=True)
        panel.set_theta_zero_location("N" if dial.clockwise else "E")
        panel.set_theta_direction(-1 if dial.clockwise else 1)
    if ax is None and content.fitted:
        axes[0].figure.legend(
            *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(3, axes.size + 1), frameon=False
        )
    return axes
