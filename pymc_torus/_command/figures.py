"""The figures that ``--out`` saves."""

import argparse
import re
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._command.answers import covariates_of
from pymc_torus._command.reading import read_table
from pymc_torus._data.cells import fold
from pymc_torus._plots.correlation import plot_corr
from pymc_torus._plots.effects import plot_effects
from pymc_torus._plots.pairs import plot_pairs
from pymc_torus._plots.ppc import plot_ppc
from pymc_torus._plots.rose import plot_rose
from pymc_torus._plots.trace import plot_trace
from pymc_torus._plots.track import plot_track
from pymc_torus._recipe.spec import ModelSpec

_MOST_PAIRED = 8  # angles in the figures that show every pair
_MOST_WITH_EFFECTS = 4  # angles in the figures of a formula's covariates
_MOST_LINES, _MOST_ROSES = 4, 12  # levels of a factor


def _stem(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")


def write_figures(idata: Any, spec: ModelSpec, units: str, compass: bool, seed: int | None, stage: Path) -> None:
    plt.switch_backend("agg")
    names = list(idata["posterior"]["angle"].values)
    dial: dict[str, Any] = {"units": units, "compass": compass}
    figures: dict[str, Any] = {
        "pairs": lambda: plot_pairs(idata, columns=names[:_MOST_PAIRED], **dial),
        "roses": lambda: plot_rose(idata, **dial),
        "check": lambda: plot_ppc(idata, columns=names[:_MOST_PAIRED], random_seed=seed, **dial),
        "trace": lambda: plot_trace(idata, ["mu", spec.concentration], **dial),
    }
    if len(names) > 1:
        figures["correlations"] = lambda: plot_corr(idata)
    crossed, numbers = covariates_of(Fitted(idata, None))
    levels = {name: names for names in crossed for name in names}  # each factor, with those that it is crossed with
    shown: dict[str, Any] = dial | {"columns": names[:_MOST_WITH_EFFECTS]}
    linear = [column.name for column in Fitted(idata, None).likelihood(None).schema.linear]
    for column in Fitted(idata, None).likelihood(None).schema.linear:
        if column.family == "weibull":  # as a rule the wind's speed
            rose = partial(plot_rose, idata, speed=column.name, bins=12, **shown)
            figures[f"roses_{_stem(column.name)}"] = rose
            figures[f"energy_{_stem(column.name)}"] = partial(rose, energy=True)
    lines = dial if "transition_Intercept" in idata["posterior"] else shown  # the states' shares, or the angles
    table = Fitted(idata, None).likelihood(None).table.covariates
    for name in [*levels, *(variable.name for variable in numbers)]:
        others = [
            other for other in levels.get(name, levels) if other != name and table[other].nunique() <= _MOST_LINES
        ]
        stem = _stem(name)
        if name in table:  # and so none of the model's own angles
            figures[f"effects_{stem}"] = partial(plot_effects, idata, name, others[:1] or None, **lines)
        if linear:
            figures[f"means_{stem}"] = partial(
                plot_effects, idata, name, others[:1] or None, columns=linear, units=units
            )
        if name in levels and table[name].nunique() <= _MOST_ROSES:
            figures[f"roses_{stem}"] = partial(plot_rose, idata, by=name, **shown)
    for name, plot in figures.items():
        _save(plot(), stage / f"{name}.png")


def write_track(idata: Any, args: argparse.Namespace, stage: Path) -> None:
    """A result does not keep the coordinates, so they are read again."""
    moves = read_table(args, columns=[], keep=[*args.track, "step"], needs_angles=False).frame
    x, y = (next(name for name in moves if fold(name) == fold(given)) for given in args.track)
    _save(plot_track(idata, moves, x, y, args.lonlat), stage / "track.png")


def _save(axes: np.ndarray, path: Path) -> None:
    figure = np.ravel(axes)[0].figure
    figure.savefig(path, dpi=130)
    plt.close(figure)
