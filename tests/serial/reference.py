"""The serial model written out as two dense normals, with no recursion and none of the package's code."""

import numpy as np
from scipy import stats

CORR = np.array([[1.0, -0.5, 0.3], [-0.5, 1.0, -0.4], [0.3, -0.4, 1.0]])
LAG = np.array([[0.85, -0.38, 0.22], [-0.52, 0.8, -0.33], [0.28, -0.3, 0.6]])
NOISE = np.array([0.05, 0.0, 0.2])


def law_of(corr, lag, noise):
    shrink = np.sqrt(np.outer(1 - noise, 1 - noise))
    return np.array([shrink * corr, shrink * lag, np.diag(noise)])


def example_law(d):
    return law_of(CORR[:d, :d], LAG[:d, :d], NOISE[:d])


def covariances(law, steps):
    """Of all the cosines and of all the sines, row after row. A step of 0 starts a series."""
    times, series, found = np.cumsum(steps), np.cumsum(steps == 0), []
    apart = times[:, None] - times
    lags, which = np.unique(np.abs(apart), return_inverse=True)
    for state, lagged in [np.abs(law[:2]), law[:2]]:
        state = (state + state.T) / 2
        move = lagged @ np.linalg.inv(state)
        blocks = np.array([np.linalg.matrix_power(move, k) @ state for k in lags])[which]
        blocks = (
            np.where((apart >= 0)[..., None, None], blocks, blocks.mT) * (series[:, None] == series)[..., None, None]
        )
        noise = np.tile(np.diag(law[2]), len(steps))
        found.append(blocks.transpose(0, 2, 1, 3).reshape(noise.size, -1) + np.diag(noise))
    return found


def draw_pairs(rng, law, steps, size=()):
    """Centred latent pairs as complex numbers, (*size, rows, d)."""
    shape = (*size, len(steps), law.shape[-1])
    cos, sin = (rng.normal(size=(*size, len(cov))) @ np.linalg.cholesky(cov).T for cov in covariances(law, steps))
    return (cos + 1j * sin).reshape(shape)


def log_normal(residuals, law, steps):
    """Of centred pairs, (..., rows, d), with NaN where missing in all of them alike."""
    flat = residuals.reshape(*residuals.shape[:-2], -1)
    seen = ~np.isnan(flat.reshape(-1, flat.shape[-1])[0])
    parts = zip((flat.real, flat.imag), covariances(law, steps), strict=True)
    return sum(stats.multivariate_normal(cov=cov[np.ix_(seen, seen)]).logpdf(x[..., seen]) for x, cov in parts)


def weighted_radii(rng, angles, centre, law, steps, size=200_000):
    """Radii given the angles, by importance sampling from a Student's t on their logs, and their log weights.

    The mean weight estimates the density of the angles.
    """
    seen = ~np.isnan(angles)
    mean, cov = np.zeros(seen.sum()), np.eye(seen.sum()) / 2
    for count in (size // 10, size // 10, size // 10, size):
        proposal = stats.multivariate_t(mean, cov, df=6)
        logs = proposal.rvs(count, random_state=rng).reshape(count, -1).clip(-30, 30)
        radii = np.full((count, *angles.shape), np.nan)
        radii[:, seen] = np.exp(logs)
        weights = log_normal(radii * np.exp(1j * angles) - centre, law, steps) + 2 * logs.sum(1) - proposal.logpdf(logs)
        shares = np.exp((weights - weights.max()) * (0.5 if not mean.any() else 1))
        mean, cov = np.average(logs, axis=0, weights=shares), np.atleast_2d(np.cov(logs.T, aweights=shares))
    return radii, weights


def log_mean(weights):
    """The log of the mean weight, and its standard error."""
    shares = np.exp(weights - weights.max())
    return weights.max() + np.log(shares.mean()), stats.sem(shares) / shares.mean()
