"""The paper's two models, ready made."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor.random.basic import HalfNormalRV

from pymc_torus._distributions.checks import check_observed_angles, value_of
from pymc_torus._distributions.ctpn import CTPN
from pymc_torus._distributions.matrices import cov_to_corr
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._distributions.tpn import TPN
from pymc_torus._distributions.truncated import TruncatedInverseWishart
from pymc_torus._distributions.univariate.uniform import CircularUniform
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy

Family = Literal["tpn", "ctpn"]


class _VagueHalfNormalRV(HalfNormalRV):
    pass


class _VagueHalfNormal(pm.HalfNormal):
    """Starts where κ is near 1, not in the hundreds. An ``initval`` would stop PyMC from copying the model."""

    rv_op = _VagueHalfNormalRV()

    def support_point(rv: Any, size: Any, *_: Any) -> Any:
        return pt.full(size, 0.25)


def as_table(angles: Any) -> pd.DataFrame:
    if isinstance(angles, xr.DataArray | xr.Dataset):
        angles = angles.to_pandas()
    if np.ndim(angles) not in (1, 2) or not np.size(angles):
        raise ValueError(f"angles must be a table of rows by angles, but has shape {np.shape(angles)}.")
    table = pd.DataFrame(angles)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns are named {twice!r}. Give each angle a name of its own.")
    check_observed_angles("angles", table)
    return pd.DataFrame(value_of(table), table.index, table.columns)


def build_model(angles: Any, family: Family = "tpn") -> pm.Model:
    """A model of a table of angles, with the paper's priors.

    The priors are μ uniform and Σ ~ TIW(d + 2, I), with ``corr`` the correlation form of Σ. For the TPN,
    κ_j = κ_raw,j / √Σ_jj with κ_raw half-normal of variance 10⁵. For the CTPN the marginals are wrapped
    Cauchy with λ uniform.

    Parameters
    ----------
    angles : DataFrame or array_like, shape (rows, angles)
        Radians, NaN where missing. Column names become the coordinate ``angle``.
    family : {"tpn", "ctpn"}

    Returns
    -------
    pm.Model
        Its posterior has ``mu``, ``kappa`` or ``lam``, and ``corr``. The observed variable is ``theta``.

    Examples
    --------
    >>> angles = pm.draw(tor.TPN.dist(mu=[0, 2], kappa=1.5, cov=[[1, 0.6], [0.6, 1]]), 100)
    >>> idata = tor.sample(model=tor.build_model(angles, family="ctpn"))
    """
    if family not in ("tpn", "ctpn"):
        raise ValueError(f"family must be 'tpn' or 'ctpn', not {family!r}.")
    table = as_table(angles)
    n, d = table.shape
    check_table("angles", table.to_numpy(), d)
    labels = table.columns.to_flat_index()
    labels = list(labels if labels.dtype.kind in "iu" else labels.map(str))
    # netCDF and xarray can label rows by a plain index of distinct numbers, times or strings.
    plain = table.index.is_unique and table.index.inferred_type in ("integer", "datetime64", "string")
    rows = table.index if plain and getattr(table.index, "tz", None) is None else range(n)

    with pm.Model(coords={"row": rows, "angle": labels, "other_angle": labels}, model=None) as model:
        mu = CircularUniform("mu", dims="angle")
        cov = TruncatedInverseWishart("cov", nu=d + 2, scale=np.eye(d), dims=("angle", "other_angle"))
        cov.tag.auxiliary = True
        pm.Deterministic("corr", cov_to_corr(cov), dims=("angle", "other_angle"))
        if family == "tpn":
            raw = _VagueHalfNormal("kappa_raw", np.sqrt(1e5), dims="angle")
            kappa = pm.Deterministic("kappa", raw / pt.sqrt(pt.diagonal(cov)), dims="angle")
            raw.tag.auxiliary = True
            TPN("theta", mu=mu, kappa=kappa, cov=cov, observed=table, dims=("row", "angle"))
        else:
            lam = pm.Uniform("lam", 0, 1, dims="angle")
            CTPN("theta", WrappedCauchy.dist(mu, lam), cov=cov, observed=table, dims=("row", "angle"))
    return model
