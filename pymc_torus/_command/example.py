"""The table that ``pymc-torus fit`` simulates when it is given no file."""

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._circle import TURN
from pymc_torus._distributions.ctpn import CTPN
from pymc_torus._distributions.tpn import TPN
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy
from pymc_torus._recipe.spec import ModelSpec

_NAMES, _ROWS, _MISSING = ["a", "b", "c"], 300, 0.1
_MU = np.array([0.5, 2.0, 3.0])
_CORR = np.array([[1.0, 0.7, -0.4], [0.7, 1.0, -0.3], [-0.4, -0.3, 1.0]])
_CONCENTRATION = {"kappa": np.array([1.0, 2.0, 1.5]), "lam": np.array([0.5, 0.8, 0.65])}
_DISTRIBUTION = {
    "kappa": lambda kappa: TPN.dist(_MU, kappa, _CORR, size=_ROWS),
    "lam": lambda lam: CTPN.dist(WrappedCauchy.dist(_MU, lam), _CORR, size=_ROWS),
}


def simulate(spec: ModelSpec, units: str, seed: int | None) -> tuple[pd.DataFrame, pd.Series]:
    """A table with some cells missing, and the true values under the summary's labels."""
    name, rng = spec.concentration, np.random.default_rng(seed)
    angles = pm.draw(_DISTRIBUTION[name](_CONCENTRATION[name]), random_seed=rng, mode="FAST_COMPILE")
    table = pd.DataFrame(angles, columns=_NAMES).mask(rng.random(angles.shape) < _MISSING)
    truth = {}
    for j, column in enumerate(_NAMES):
        truth[f"mu[{column}]"] = _MU[j] * TURN[units] / (2 * np.pi)
        truth[f"{name}[{column}]"] = _CONCENTRATION[name][j]
        truth |= {f"corr[{column}, {other}]": _CORR[j, k] for k, other in enumerate(_NAMES[:j])}
    return table, pd.Series(truth)
