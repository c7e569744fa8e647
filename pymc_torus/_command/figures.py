"""The figures that ``--out`` saves."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._command.answers import covariates_of
from pymc_torus._plots.correlation import plot_corr
from pymc_torus._plots.effects import plot_effects
from pymc_torus._plots.pairs import plot_pairs
from pymc_torus._plots.ppc import plot_ppc
from pymc_torus._plots.rose import plot_rose
from pymc_torus._plots.trace import plot_trace
from pymc_torus._recipe.spec import ModelSpec

_MOST_PAIRED = 8  # angles in the figures that show every pair
_MOST_WITH_EFFECTS = 4  # angles in the figures of a formula's covariates
_MOST_LINES, _MOST_ROSES = 4, 12  # levels of a factor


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
    lines = dial if "transition_Intercept" in idata["posterior"] else shown  # the states' shares, or the angles
    table = Fitted(idata, None).likelihood(None).table.covariates
    for name in [*levels, *(variable.name for variable in numbers)]:
        others = [
            other for other in levels.get(name, levels) if other != name and table[other].nunique() <= _MOST_LINES
        ]
        stem = re.sub(r"\W+", "_", name).strip("_")
        if name in table:  # and so none of the model's own angles
            figures[f"effects_{stem}"] = partial(plot_effects, idata, name, others[:1] or None, **lines)
        if linear:
            figures[f"means_{stem}"] = partial(
                plot_effects, idata, name, others[:1] or None, columns=linear, units=units
            )
        if name in levels and table[name].nunique() <= _MOST_ROSES:
            figures[f"roses_{stem}"] = partial(plot_rose, idata, by=name, **shown)
    for name, plot in figures.items():
        figure = np.ravel(plot())[0].figure
        figure.savefig(stage / f"{name}.png", dpi=130)
        plt.close(figure)
