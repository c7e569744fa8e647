"""The paper's two models, of independent rows."""

import numpy as np

from pymc_torus._distributions.ctpn import CTPN
from pymc_torus._distributions.tpn import TPN
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy
from pymc_torus._models.parameters import add_location, add_papers_concentration, add_papers_cov, add_phase
from pymc_torus._models.plan import Plan, length
from pymc_torus._models.regression import add_regression, is_regression


def add_independent(plan: Plan) -> None:
    if is_regression(plan):
        mu, concentration, phase = add_regression(plan)
        cov = add_papers_cov(plan) if length("angle") > 1 else np.ones((1, 1))
    else:
        mu = add_location(plan)
        cov = add_papers_cov(plan)
        concentration, phase = add_papers_concentration(plan, cov), add_phase(plan)
    options = {"cov": cov, "phase": phase, "observed": plan.rows, "dims": ("row", "angle")}
    if plan.spec.family == "tpn":
        TPN("theta", mu, concentration, **options)
    else:
        CTPN("theta", WrappedCauchy.dist(mu, concentration), **options)
