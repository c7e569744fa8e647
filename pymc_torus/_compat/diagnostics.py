"""ArviZ's diagnostics and trace plot, whose homes and arguments changed with ArviZ 1."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._compat.results import from_groups
from pymc_torus._compat.version import PYMC6


def _statistics() -> Any:
    """Imported when first needed, since it takes as long as PyMC 6 does. The whole of ArviZ 1 would take longer."""
    return import_module("arviz_stats" if PYMC6 else "arviz")


def ess(draws: xr.Dataset) -> xr.Dataset:
    return _statistics().ess(draws)


def rhat(draws: xr.Dataset) -> xr.Dataset:
    return _statistics().rhat(draws)


def arviz_summary(draws: xr.Dataset, prob: float) -> pd.DataFrame:
    """ArviZ's unrounded summary with highest-density intervals, under the same column names on both stacks."""
    options = {"ci_prob": prob, "ci_kind": "hdi"} if PYMC6 else {"hdi_prob": prob}
    table = pd.DataFrame(_statistics().summary(draws, round_to="none", **options))
    low, high = (f"hdi_{100 * p:g}%" for p in ((1 - prob) / 2, (1 + prob) / 2))
    table = table.rename(columns=dict(zip(table.columns[2:4], (low, high), strict=True)))
    return table[["mean", "sd", low, high, "mcse_mean", "mcse_sd", "ess_bulk", "ess_tail", "r_hat"]].astype(float)


def arviz_trace(draws: xr.Dataset, axes: np.ndarray) -> None:
    """ArviZ's densities and traces of the variable ``value``, a row of ``axes`` for each ``parameter``."""
    import arviz as az

    if not PYMC6:
        with az.rc_context({"plot.max_subplots": None}):
            colours = {"color": [f"C{chain}" for chain in range(draws.sizes["chain"])]}
            az.plot_trace(
                draws, compact=False, axes=axes, chain_prop=colours, trace_kwargs={"linewidth": 0.5}, show=False
            )
        return
    plain = dict.fromkeys(["credible_interval", "point_estimate", "point_estimate_text", "remove_axis", "title"], False)
    plots = [
        (az.plot_dist, plain, ["draw"]),
        (az.plot_trace, {"title": False, "trace": {"width": 0.5, "alpha": 0.6}}, None),
    ]
    for column, (plot, visuals, sample_dims) in zip(axes.T, plots, strict=True):
        layout = xr.Dataset(
            {"figure": np.array(column[0].figure), "plot": ("parameter", column)}, {"parameter": draws["parameter"]}
        )
        collection = az.PlotCollection(draws, xr.DataTree(layout), aes={"color": ["chain"]}, backend="matplotlib")
        plot(from_groups({"posterior": draws}), plot_collection=collection, visuals=visuals, sample_dims=sample_dims)
