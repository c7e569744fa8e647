"""The hand-built models of the buoys that several studies fit."""

import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor


def seasons(angles: pd.DataFrame) -> np.ndarray:
    phase = 2 * np.pi * angles.index.day_of_year.to_numpy() / 366
    return np.column_stack([np.cos(phase), np.sin(phase)])


def own_model(angles: pd.DataFrame, family: str, covariates: np.ndarray | None = None) -> pm.Model:
    """The paper's priors, with a seasonal μ or with von Mises marginals."""
    d = angles.shape[1]
    with pm.Model() as model:
        mu, cov = tor.CircularUniform("mu", shape=d), tor.TruncatedInverseWishart("cov", d + 2, np.eye(d))
        pm.Deterministic("corr", tor.cov_to_corr(cov))
        if covariates is not None:
            mu = mu + covariates @ pm.Normal("slope", 0, 1, shape=(covariates.shape[1], d))
        if family == "tpn":
            raw = pm.HalfNormal("kappa_raw", np.sqrt(1e5), shape=d, initval=np.full(d, 0.25))
            tor.TPN("theta", mu, pm.Deterministic("kappa", raw / pm.math.sqrt(cov.diagonal())), cov, observed=angles)
        elif family == "ctpn":
            tor.CTPN("theta", tor.WrappedCauchy.dist(mu, pm.Uniform("lam", 0, 1, shape=d)), cov, observed=angles)
        else:
            tor.CTPN("theta", pm.VonMises.dist(mu, pm.HalfNormal("kappa", 5, shape=d)), cov, observed=angles)
    return model
