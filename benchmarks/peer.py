"""The same models and priors, written by hand in PyMC for NUTS. Nothing here imports pymc_torus.

Radii are sampled on the log scale and missing cells as Cartesian pairs. The covariance is given by log
standard deviations and a Cholesky factor with normalised rows. Mean directions are unbounded and start at
the sample's, and correlations start at the sample's, which spares the peer most wrong modes.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def _precision(corr: Any, d: int) -> tuple[Any, Any]:
    """The inverse of the Cholesky factor, and half the log determinant."""
    factor = pt.linalg.cholesky(corr)
    return pt.linalg.solve_triangular(factor, np.eye(d), lower=True), pt.log(pt.diagonal(factor)).sum()


def _covariance_prior(start: np.ndarray) -> tuple[Any, Any]:
    """TIW(d + 2, I): the standard deviations and the correlation matrix."""
    d = len(start)
    nu, lower, start = d + 2, np.tril_indices(d, -1), np.linalg.cholesky(start)
    log_sd = pm.Flat("log_sd", shape=d, initval=np.full(d, -0.5))
    free = pm.Flat("free", shape=len(lower[0]), initval=np.arcsinh((start / np.diag(start)[:, None])[lower]))
    rows = pt.set_subtensor(pt.eye(d)[lower], pt.sinh(free))
    log_norm = 0.5 * pt.log((rows**2).sum(axis=1))
    factor = rows * pt.exp(-log_norm)[:, None]
    inverse = pt.linalg.solve_triangular(factor, pt.diag(pt.exp(-log_sd)), lower=True)
    # Row i of the factor has diagonal 1/norm. Its Jacobian is norm^−(i + 2), and that of R = LL' is L_ii^(d − 1 − i).
    jacobian = pt.log(pt.cosh(free)).sum() - (d + 1) * log_norm.sum()
    pm.Potential("wishart", (nu + d + 1) * log_norm.sum() - nu * log_sd.sum() - 0.5 * (inverse**2).sum() + jacobian)
    return pt.exp(log_sd), pm.Deterministic("corr", factor @ factor.T)


def hand_written(angles: np.ndarray, family: str, covariates: np.ndarray | None = None) -> pm.Model:
    """``family`` is "tpn" or "ctpn". With ``covariates``, μ is linear in them, with N(0, 1) slopes."""
    n, d = angles.shape
    seen, filled = ~np.isnan(angles), np.nan_to_num(angles)
    direction = np.angle(np.nansum(np.exp(1j * angles), axis=0))
    start = np.corrcoef(np.nan_to_num(np.sin(angles - direction)), rowvar=False)
    with pm.Model() as model:
        sd, corr = _covariance_prior(0.9 * start + 0.1 * np.eye(d))
        mu = pm.Flat("mu", shape=d, initval=direction)
        if covariates is not None:
            mu = mu + covariates @ pm.Normal("slope", 0, 1, shape=(covariates.shape[1], d))
        cos = np.cos(filled) * pt.cos(mu) + np.sin(filled) * pt.sin(mu)
        sin = np.sin(filled) * pt.cos(mu) - np.cos(filled) * pt.sin(mu)
        if family == "tpn":
            mean = pm.Deterministic(
                "kappa", pm.HalfNormal("kappa_raw", np.sqrt(1e5), shape=d, initval=np.full(d, 0.5)) / sd
            )
        else:
            mean, lam = 0.0, pm.Uniform("lam", 0, 1, shape=d, initval=np.full(d, 0.3))
            denominator = 1 + lam**2 - 2 * lam * cos
            stretch = (1 - lam**2) / denominator
            cos, sin = ((1 + lam**2) * cos - 2 * lam) / denominator, stretch * sin
            pm.Potential("marginals", (seen * pt.log(stretch)).sum())

        log_radii = pm.Flat("log_radii", shape=int(seen.sum()))
        pm.Potential("polar", 2 * log_radii.sum())
        radii = pt.set_subtensor(pt.zeros(n * d)[np.flatnonzero(seen)], pt.exp(log_radii)).reshape((n, d))
        latent = [radii * cos, radii * sin]
        if not seen.all():
            pairs = pm.Flat("pairs", shape=(2, int((~seen).sum())))
            latent = [
                pt.set_subtensor(x.ravel()[np.flatnonzero(~seen)], pairs[k]).reshape((n, d))
                for k, x in enumerate(latent)
            ]
        total = 0.0
        for residual, matrix in [(latent[0] - mean, abs(corr)), (latent[1], corr)]:
            whitener, half_log_det = _precision(matrix, d)
            total -= n * half_log_det + 0.5 * ((residual @ whitener.T) ** 2).sum()
        pm.Potential("normals", pt.where(pt.isnan(total), -np.inf, total))
    return model
