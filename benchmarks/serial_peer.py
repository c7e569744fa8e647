"""The serial TPN of two angles, with build_model's priors, written by hand in PyMC for NUTS. No pymc_torus here.

It is given every advantage: rows with no gap, so that it needs no scan, noise in its non-centred form, which suits
small shares, and a start at the posterior's centre.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def _inverse(matrix: Any) -> tuple[Any, Any]:
    """Of a 2 by 2 matrix, and its determinant."""
    det = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    return (pt.trace(matrix) * np.eye(2) - matrix) / det, det


def _log_normal(rows: Any, cov: Any) -> Any:
    precision, det = _inverse(cov)
    return -0.5 * (rows.shape[0] * pt.log(det) + ((rows.T @ rows) * precision).sum())


def hand_written(angles: np.ndarray, start: dict[str, np.ndarray]) -> pm.Model:
    """``start`` has values of mu, kappa_raw, cov, cov_change and noise."""
    swap, sd = 1 - np.eye(2), np.sqrt(np.diag(start["cov"]))
    with pm.Model() as model:
        mu = pm.Flat("mu", shape=2, initval=start["mu"])
        log_sd = pm.Flat("log_sd", shape=2, initval=np.log(sd))
        rho = pm.Uniform("rho", -1, 1, initval=start["cov"][0, 1] / sd.prod())
        pm.Potential(
            "wishart", -4 * log_sd.sum() - 3.5 * pt.log1p(-(rho**2)) - pt.exp(-2 * log_sd).sum() / (2 - 2 * rho**2)
        )
        raw = pm.HalfNormal("kappa_raw", np.sqrt(1e5), shape=2, initval=start["kappa_raw"])
        kappa = pm.Deterministic("kappa", raw * pt.exp(-log_sd))
        change = start["cov_change"]
        log_step = pm.Flat("log_step", shape=2, initval=np.diag(change))
        step = (np.eye(2) + pm.Flat("slope", initval=change[1, 0]) * np.tri(2, k=-1)) * pt.exp(log_step)
        trace = (step**2).sum()
        pm.Potential("steps", 5 * log_step[0] + 3 * log_step[1] - 3.5 * pt.log(trace) - trace / (4 * 0.7**2))
        lead = pm.Normal("lead", 0, 0.5, initval=change[0, 1])
        noise = pm.Beta("noise", 2, 12, shape=2, initval=start["noise"])

        corr = np.eye(2) + rho * swap
        root = pt.stack([np.array([1.0, 0.0]), pt.stack([rho, pt.sqrt(1 - rho**2)])])
        rate = step @ (np.eye(2) + lead * np.array([[0, 1], [-1, 0]])) @ step.T
        lag = 2 * root @ _inverse(np.eye(2) + rate)[0] @ root.T - corr
        pm.Deterministic("corr", np.eye(2) + rho * pt.sqrt((1 - noise).prod()) * swap)
        pm.Deterministic("memory", -1 / pt.log(abs(pt.diagonal(lag))))

        log_radii = pm.Flat("log_radii", shape=angles.shape, initval=np.full(angles.shape, 0.3))
        errors = pm.Normal("errors", shape=(2, *angles.shape))
        cos = np.cos(angles) * pt.cos(mu) + np.sin(angles) * pt.sin(mu)
        sin = np.sin(angles) * pt.cos(mu) - np.cos(angles) * pt.sin(mu)
        total = 2 * log_radii.sum() - len(angles) * pt.log1p(-noise).sum()
        parts = [(pt.exp(log_radii) * cos - kappa, abs(corr), abs(lag)), (pt.exp(log_radii) * sin, corr, lag)]
        for part, (residual, own_corr, own_lag) in enumerate(parts):
            state = (residual - pt.sqrt(noise) * errors[part]) / pt.sqrt(1 - noise)
            move = own_lag @ _inverse(own_corr)[0]
            total += _log_normal(state[:1], own_corr) + _log_normal(
                state[1:] - state[:-1] @ move.T, own_corr - move @ own_lag.T
            )
        pm.Potential("normals", pt.where(pt.isnan(total), -np.inf, total))
    return model
