"""A series and the fan of its forecast, on an axis that runs on past north."""

from collections.abc import Sequence
from typing import Any

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import pymc as pm
from matplotlib.ticker import FuncFormatter, MultipleLocator

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._analysis.forecast import forecast
from pymc_torus._circle import mean_direction, wrap
from pymc_torus._plots.axes import DATA, FIT, Dial, literal, panels
from pymc_torus._plots.content import chosen_positions
from pymc_torus._table.schema import Column

_PROBABILITIES = (0.95, 0.8, 0.5)
_PAST_PER_STEP, _PAST_AT_LEAST = 3, 48
_DRAWS_A_CHAIN = 500
_MOST_TICKS = 8


def _unbroken(angles: np.ndarray) -> np.ndarray:
    """Each angle on the turn nearest the one before. NaN stays."""
    seen, out = ~np.isnan(angles), np.full(len(angles), np.nan)
    out[seen] = np.unwrap(angles[seen])
    return out


def _on_an_axis(times: pd.Index) -> np.ndarray:
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None).to_numpy()
    return np.asarray(times.total_seconds() if isinstance(times, pd.TimedeltaIndex) else times)


def _label_angles(ax: Any, dial: Dial, column: Column) -> None:
    """Ticks name the same direction on every turn."""

    def label(value: float, _: Any) -> str:
        start = float(column.off_circle(dial.start))
        radians = (value / dial.scale - start + 1e-9) % column.period + start
        if abs(wrap(4 * radians)) < 1e-6:
            return dial.label(radians)
        return f"{radians:.2f}" if dial.units == "radians" else Dial(dial.units, False).label(radians)

    spacing = np.pi / 12 * np.array([1, 2, 3, 6, 12, 24, 48, 96]) * dial.scale
    wide_enough = spacing[spacing * _MOST_TICKS >= np.ptp(ax.get_ylim())]
    ax.yaxis.set_major_locator(MultipleLocator(wide_enough[0] if wide_enough.size else spacing[-1]))
    ax.yaxis.set_major_formatter(FuncFormatter(label))


def _draw(ax: Any, past: np.ndarray, future: np.ndarray, times: Sequence[np.ndarray], scale: float) -> None:
    """``past`` is (rows,) and ``future`` (draws, steps), both with a period of a full turn."""
    centre = mean_direction(future, axis=0)
    line = _unbroken(np.concatenate([past, centre]))
    offsets, middle = wrap(future - centre), line[len(past) :]
    for probability in _PROBABILITIES:
        low, high = middle + np.quantile(offsets, [(1 - probability) / 2, (1 + probability) / 2], axis=0)
        ax.fill_between(times[1], low * scale, high * scale, color=FIT, alpha=0.2, lw=0)
    seen = ~np.isnan(past)
    ax.plot(times[0][seen], line[: len(past)][seen] * scale, ".-", color=DATA, lw=0.6, ms=3, label="observed")
    ax.plot(times[1], middle * scale, color=FIT, label="forecast, with 50%, 80% and 95% arcs")


def plot_forecast(
    idata: Any,
    steps: int,
    history: Any = None,
    *,
    past: int | None = None,
    series: Any = None,
    columns: Sequence[Any] | None = None,
    units: str = "radians",
    compass: bool = False,
    var_name: str | None = None,
    model: pm.Model | None = None,
    random_seed: Any = None,
    ax: Any = None,
) -> np.ndarray:
    """The end of a series and its forecast, a panel for each angle, unbroken across north or ±π.

    The fan holds the central 50%, 80% and 95% of each step's draws, counted from their mean direction. ``steps``,
    ``history`` and ``series`` are as for :func:`forecast`, and the rest as for :func:`plot_rose`.

    Parameters
    ----------
    past : int, optional
        How many rows of the history to show. By default three times ``steps``, and at least 48.

    Returns
    -------
    ndarray of Axes, shape (angles,)

    Examples
    --------
    >>> serial = tor.sample(model=tor.build_model(angles, serial=True))
    >>> axes = tor.plot_forecast(serial, steps=24, units="degrees", compass=True)
    """
    dial, fitted = Dial(units, compass), Fitted(idata, model)
    likelihood = fitted.likelihood(var_name)
    shown = chosen_positions(likelihood.schema, columns)
    if past is not None and past < 1:
        raise ValueError(f"past must be at least 1, not {past!r}.")
    options = {"var_name": var_name, "model": model, "random_seed": random_seed, "progressbar": False}
    future = forecast(idata, steps, history, series=series, draws=_DRAWS_A_CHAIN, **options).values

    table = None if history is None else likelihood.match(history)
    clock = likelihood.clock(table)
    rows = clock.order[clock.span(series)][-(past or max(_PAST_PER_STEP * steps, _PAST_AT_LEAST)) :]
    times = [_on_an_axis(clock.scale.index[rows]), _on_an_axis(clock.coming(steps, series))]
    axes = panels(ax, len(shown), (8.0, 2.3), columns=1)
    for j, panel in zip(shown, axes, strict=True):
        column = likelihood.schema.angles[j]
        draws = column.onto_circle(future[..., j].reshape(-1, steps))
        _draw(panel, likelihood.values(table)[rows, j], draws, times, float(column.off_circle(dial.scale)))
        _label_angles(panel, dial, column)
        panel.set_ylabel(literal(column.title))
        panel.spines[["top", "right"]].set_visible(False)
        if times[0].dtype.kind == "M":
            panel.xaxis.set_major_formatter(mdates.ConciseDateFormatter(panel.xaxis.get_major_locator()))
    if times[0].dtype.kind != "M":
        axes[-1].set_xlabel("seconds" if isinstance(clock.scale.index, pd.TimedeltaIndex) else clock.unit)
    axes[0].legend(frameon=False, fontsize="small")
    return axes
