"""The pointwise log likelihood, for LOO."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._compat import set_group

_TIE = 1e-12


def _break_ties(values: np.ndarray) -> np.ndarray:
    """ArviZ cannot fit a Pareto tail to a row that has one value in all draws: 0.23 warns, and 1 raises."""
    with np.errstate(invalid="ignore"):
        tied = np.ptp(values, axis=0) < _TIE
    values[:, tied] += np.linspace(-_TIE / 2, _TIE / 2, len(values))[:, None]
    return values


def compute_log_likelihood(
    idata: Any,
    *,
    var_names: Sequence[str] | None = None,
    extend_inferencedata: bool = True,
    model: pm.Model | None = None,
    progressbar: bool = True,
) -> Any:
    """Add the log likelihood of each row to ``idata``, as ``az.loo`` and ``az.compare`` need it.

    For a TPN or CTPN this is the marginal density of the row's observed angles. Unlike
    ``pm.compute_log_likelihood``, it does not need the radii in the posterior. An empty row gets 0, with a
    spread of 1e-12 over the draws, since ArviZ cannot take a constant.

    Parameters
    ----------
    idata : InferenceData or DataTree
    var_names : list of str, optional
        Observed variables; by default all.
    extend_inferencedata : bool
        If False, return the log likelihood as a Dataset and leave ``idata`` alone.
    model : pm.Model, optional
        By default the model in context, or else the one that made ``idata``.
    progressbar : bool

    Examples
    --------
    >>> az.loo(tor.compute_log_likelihood(idata))
    """
    fitted = Fitted(idata, model)
    observed = {rv.name: rv for rv in fitted.model.observed_RVs}
    result = xr.Dataset()
    for name in [var_names] if isinstance(var_names, str) else var_names or observed:
        if name not in observed:
            raise ValueError(f"{name!r} is not an observed variable of the model, which has: {', '.join(observed)}.")
        draws = fitted.each_draw(f"Log likelihood of {name}", progressbar)
        values = _break_ties(np.array(list(fitted.log_densities(observed[name], None, draws))))
        rows = fitted.label(observed[name], values[0])
        if name not in fitted.model.named_vars_to_dims:  # named as in observed_data, and apart from other variables'
            rows = rows.rename({dim: f"{name}_dim_{i}" for i, dim in enumerate(rows.dims)})
        result[name] = fitted.over_draws(values, rows)
    if not extend_inferencedata:
        return result
    set_group(idata, "log_likelihood", result)
    return idata
