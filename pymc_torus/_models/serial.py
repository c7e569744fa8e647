"""The ready-made serial model."""

import pymc as pm
import pytensor.tensor as pt

from pymc_torus._distributions.matrices import cov_to_corr
from pymc_torus._distributions.serial.distributions import SerialCTPN, SerialTPN
from pymc_torus._distributions.serial.prior import LaggedCovariance
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy
from pymc_torus._models.parameters import add_location, add_papers_concentration, add_phase
from pymc_torus._models.plan import Plan, length
from pymc_torus._models.regression import add_regression, is_regression

# Real records have shares of noise up to about 0.1. Where rows are independent, all noise fits as well as no memory
# does, and this prior settles that in favour of no memory, which leaves the correlations free. With alpha = 1 the log
# odds would have a long tail towards no noise, in which chains linger.
_NOISE_PRIOR = {"alpha": 2.0, "beta": 12.0}


def add_serial(plan: Plan) -> None:
    rows, d, pair = plan.rows, length("angle"), ("angle", "other_angle")
    clock = rows.clock()
    if not clock.steps.any():
        raise ValueError("No series has more than one row, so there is no time to model. Leave out serial (--serial).")
    if is_regression(plan):
        mu, concentration, phase = add_regression(plan)
        cov, lag = LaggedCovariance("cov", d, dims=pair)
    else:
        mu = add_location(plan)
        cov, lag = LaggedCovariance("cov", d, dims=pair)
        concentration, phase = add_papers_concentration(plan, cov), add_phase(plan)
    noise = plan.prior(pm.Beta, "noise", **_NOISE_PRIOR, dims=("angle",))

    signal = pt.sqrt(1 - noise)
    shrink = signal[:, None] * signal
    pm.Deterministic("corr", pt.where(pt.eye(d), 1.0, shrink * cov_to_corr(cov)), dims=pair)
    pm.Deterministic("memory", -clock.step_length / pt.log(abs(pt.diagonal(lag))), dims="angle")
    pm.Deterministic("lag_corr", shrink * lag, dims=pair)

    options = {"cov": cov, "lag": lag, "noise": noise, "phase": phase, "times": clock}
    if plan.spec.family == "tpn":
        SerialTPN("theta", mu, concentration, **options, observed=rows, dims=("row", "angle"))
    else:
        SerialCTPN("theta", WrappedCauchy.dist(mu, concentration), **options, observed=rows, dims=("row", "angle"))
