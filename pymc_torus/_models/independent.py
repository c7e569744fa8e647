"""The paper's two models, of independent rows."""

from pymc_torus._distributions.ctpn import CTPN
from pymc_torus._distributions.tpn import TPN
from pymc_torus._distributions.univariate.wrapped_cauchy import WrappedCauchy
from pymc_torus._models.parameters import add_location, add_papers_concentration, add_papers_cov, add_phase
from pymc_torus._recipe.spec import ModelSpec
from pymc_torus._table.observations import Observations


def add_independent(spec: ModelSpec, rows: Observations) -> None:
    mu = add_location(rows.schema)
    cov = add_papers_cov()
    concentration = add_papers_concentration(spec, cov)
    options = {"cov": cov, "phase": add_phase(spec), "observed": rows, "dims": ("row", "angle")}
    if spec.family == "tpn":
        TPN("theta", mu, concentration, **options)
    else:
        CTPN("theta", WrappedCauchy.dist(mu, concentration), **options)
