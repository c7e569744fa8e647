"""The priors that the ready-made models share. Each function adds to the model in context.

``leading`` names any dims that come before ``angle``, such as a mixture's ``component``.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import HalfNormalRV

from pymc_torus._distributions.matrices import cov_to_corr
from pymc_torus._distributions.truncated import TruncatedInverseWishart
from pymc_torus._distributions.univariate.uniform import CircularUniform
from pymc_torus._models.plan import Plan, length

_KAPPA_RAW_VARIANCE = 1e5  # the paper's
# Of no interest in themselves, so summaries and convergence checks leave them out.
AUXILIARY = ("mu_doubled", "cov", "corr_raw", "kappa_raw", "lam_raw", "phase_free", "lag_corr")


class _VagueHalfNormalRV(HalfNormalRV):
    pass


class _VagueHalfNormal(pm.HalfNormal):
    """Starts where κ is near 1, not in the hundreds. An ``initval`` would stop PyMC from copying the model."""

    rv_op = _VagueHalfNormalRV()

    def support_point(rv: Any, size: Any, *_: Any) -> Any:
        return pt.full(size, 0.25)


def add_location(plan: Plan, leading: tuple[str, ...] = ()) -> TensorVariable:
    """A uniform ``mu``. For an axis that is the axis itself, and the location returned is twice it."""
    dims, schema = (*leading, "angle"), plan.rows.schema
    if not schema.has_axes:
        return plan.prior(CircularUniform, "mu", dims=dims)
    doubled = plan.prior(CircularUniform, "mu_doubled", dims=dims)
    pm.Deterministic("mu", doubled / (2 * np.pi / schema.periods), dims=dims)
    return doubled


def add_phase(plan: Plan, leading: tuple[str, ...] = ()) -> TensorVariable | None:
    """A uniform ``phase``, if the model has one. The first is held at 0: docs/models.md says why."""
    if not plan.spec.phase:
        return None
    parts = [pt.zeros((*map(length, leading), 1))]
    if length("angle") > 1:
        model = pm.modelcontext(None)
        model.add_coord("later_angle", model.coords["angle"][1:])
        parts.append(plan.prior(CircularUniform, "phase_free", dims=(*leading, "later_angle")))
    return pm.Deterministic("phase", pt.concatenate(parts, axis=-1), dims=(*leading, "angle"))


def add_papers_cov(plan: Plan) -> TensorVariable:
    """Σ ~ TIW(d + 2, I) as ``cov``, and its correlation form as ``corr``."""
    d, dims = length("angle"), ("angle", "other_angle")
    if (corr := plan.own_prior("corr", dims)) is not None:
        return corr
    cov = plan.prior(TruncatedInverseWishart, "cov", nu=d + 2, scale=np.eye(d), dims=dims)
    pm.Deterministic("corr", cov_to_corr(cov), dims=dims)
    return cov


def add_papers_concentration(plan: Plan, cov: TensorVariable) -> TensorVariable:
    """``kappa`` = κ_raw / √Σ_jj with κ_raw nearly flat, or a uniform ``lam``."""
    if plan.spec.family == "ctpn":
        return plan.prior(pm.Uniform, "lam", 0, 1, dims=("angle",))
    if (kappa := plan.own_prior("kappa", ("angle",))) is not None:
        return kappa
    raw = _VagueHalfNormal("kappa_raw", np.sqrt(_KAPPA_RAW_VARIANCE), dims="angle")
    return pm.Deterministic("kappa", raw / pt.sqrt(pt.diagonal(cov)), dims="angle")
