"""Which of the paper's updates each variable gets, and the models for which there are none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_value
from pymc_torus._distributions.ctpn import Copula
from pymc_torus._distributions.link import Phased
from pymc_torus._distributions.matrices import PartialCorrelations
from pymc_torus._distributions.truncated import TruncatedInverseWishartRV
from pymc_torus._kinds.independent.likelihood import IndependentRows
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._sampling.lowering.structure import parents


class CompletedRows(IndependentRows):
    """The likelihood with its missing cells drawn in the chain, as the paper has it."""

    fills_missing = True


class Roles(NamedTuple):
    """Which update each variable gets, by the name of its value in a point."""

    missing: np.ndarray  # (n, d)
    cov: str | None
    kappa: str | None
    kappa_prior: np.ndarray  # (2, d) the mean and sd of the truncated normal
    others: list[str]


def _unfit(reason: str) -> ValueError:
    return ValueError(
        f'scheme="paper" does not fit this model: {reason}. The default, scheme="fast", has no such limit.'
    )


def _truncated_normal(model: pm.Model, rv: TensorVariable, d: int) -> np.ndarray:
    params = [value for param in rv.owner.op.dist_params(rv.owner) if (value := known_value(param)) is not None]
    kind = (rv.owner.op.name, len(params))  # a parameter that is not constant is missing from the count
    on_half_line = kind == ("halfnormal", 2) or (
        kind == ("truncated_normal", 4) and not params[2].any() and np.isinf(params[3]).all()
    )
    if not (on_half_line and isinstance(model.rvs_to_transforms[rv], LogTransform | IntervalTransform)):
        raise _unfit(
            f"its update of kappa needs a normal prior truncated to the positive half-line (pm.HalfNormal, or "
            f"pm.TruncatedNormal with lower=0) with constant parameters, which {rv.name!r} does not have"
        )
    if rv.ndim != 1:
        raise _unfit(f"{rv.name!r} must have one value for each angle")
    return np.array([np.broadcast_to(param, d) for param in params[:2]])


def assign_roles(model: pm.Model, variables: Sequence[TensorVariable], likelihoods: Sequence[Likelihood]) -> Roles:
    if len(likelihoods) != 1:
        raise _unfit(f"it takes one observed TPN or CTPN, and there are {len(likelihoods)}")
    if not isinstance(likelihoods[0], IndependentRows):
        raise _unfit("the paper has neither mixtures nor a model of time")
    *params, cov = likelihoods[0].params
    link, d = likelihoods[0].angles.owner.op.link, cov.type.shape[-1]
    if isinstance(link, Phased):
        raise _unfit("the paper has no phase")
    missing = np.isnan(likelihoods[0].observed()).reshape(-1, d)
    if isinstance(link, Copula) and missing.any() and any(f.name != "WrappedCauchy" for f in link.families):
        raise _unfit("it draws missing cells of a CTPN only for wrapped Cauchy marginals")

    matrices = [rv for rv in variables if rv in parents(model, [cov])]
    for rv in matrices:
        wishart = isinstance(rv.owner.op, TruncatedInverseWishartRV) and rv.type.shape == (d, d)
        if len(matrices) > 1 or not wishart or not isinstance(model.rvs_to_transforms[rv], PartialCorrelations):
            raise _unfit(f"its update of cov needs one TruncatedInverseWishart prior, but cov depends on {rv.name!r}")
    means = (
        [] if isinstance(link, Copula) else [rv for rv in variables if rv in parents(model, params[1:]) - {*matrices}]
    )
    if len(means) > 1 or (means and not all(params[1].type.broadcastable[:-1])):
        raise _unfit("kappa must be the same in every row, and come from one variable with a truncated normal prior")

    def names(rvs: Sequence[TensorVariable]) -> list[str]:
        return [model.rvs_to_values[rv].name for rv in rvs]

    return Roles(
        missing,
        names(matrices)[0] if matrices else None,
        names(means)[0] if means else None,
        _truncated_normal(model, means[0], d) if means else np.empty((2, 0)),
        names([rv for rv in variables if rv not in {*matrices, *means}]),
    )
