"""The figures that ``--out`` saves."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from pymc_torus._plots.correlation import plot_corr
from pymc_torus._plots.pairs import plot_pairs
from pymc_torus._plots.ppc import plot_ppc
from pymc_torus._plots.rose import plot_rose
from pymc_torus._plots.trace import plot_trace
from pymc_torus._recipe.spec import ModelSpec

_MOST_PAIRED = 8  # angles in the figures that show every pair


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
    for name, plot in figures.items():
        figure = np.ravel(plot())[0].figure
        figure.savefig(stage / f"{name}.png", dpi=130)
        plt.close(figure)
