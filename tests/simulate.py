"""The models' definitions in plain NumPy and SciPy, as an independent source of data."""

import numpy as np
from scipy import stats

import pymc_torus as tor

CORR3 = np.array([[1.0, 0.7, -0.4], [0.7, 1.0, -0.2], [-0.4, -0.2, 1.0]])


def corr2(rho):
    return np.array([[1.0, rho], [rho, 1.0]])


def wrap(x):
    return np.angle(np.exp(1j * np.asarray(x)))


def latent(rng, n, kappa, corr):
    """Complex numbers r·exp(iu)."""
    noise = rng.standard_normal((2, n, len(corr)))
    return kappa + noise[0] @ np.linalg.cholesky(np.abs(corr)).T + 1j * noise[1] @ np.linalg.cholesky(corr).T


def tpn(rng, n, mu, kappa, corr):
    return wrap(mu + np.angle(latent(rng, n, np.asarray(kappa), corr)))


def cauchy_quantile(u, lam):
    return 2 * np.arctan((1 - np.asarray(lam)) / (1 + np.asarray(lam)) * np.tan(u / 2))


def ctpn(rng, n, mu, lam, corr):
    return wrap(mu + cauchy_quantile(np.angle(latent(rng, n, 0.0, corr)), lam))


def truncated_inverse_wishart(rng, count, nu, scale):
    draws = stats.invwishart.rvs(nu, scale, size=2 * count + 20, random_state=rng)
    return draws[np.linalg.eigvalsh(np.abs(draws))[:, 0] > 0][:count]


def with_gaps(rng, angles, share):
    return np.where(rng.random(angles.shape) < share, np.nan, angles)


def fit(model, draws=500, **options):
    defaults = {"tune": 300, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    return tor.sample(draws, model=model, **(defaults | options))


def assert_recovers(idata, name, truth, *, angle=False):
    """Within 4 posterior sds, and with a posterior that the data have narrowed."""
    draws = idata["posterior"][name].values
    error = (wrap(draws - truth) if angle else draws - truth).reshape(-1, *draws.shape[2:])
    assert (np.abs(error.mean(axis=0)) <= 4 * error.std(axis=0) + 1e-9).all(), error.mean(axis=0)
    assert (error.std(axis=0) < 0.3 * np.maximum(1, np.abs(truth))).all(), error.std(axis=0)


def assert_same_posterior(first, second):
    """Two summaries agree in mean and sd within 4.5 Monte Carlo errors."""
    assert (np.abs(wrap(first["mean"] - second["mean"])) < 4.5 * np.hypot(first.mcse_mean, second.mcse_mean)).all()
    assert (np.abs(first.sd - second.sd) < 4.5 * np.hypot(first.mcse_sd, second.mcse_sd)).all()
