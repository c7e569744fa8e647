"""The mixtures that this field uses, fitted by EM. Each function returns the log density of the rows of ``test``."""

import numpy as np
from scipy import optimize, special
from sklearn.mixture import GaussianMixture

_GRID = np.linspace(-np.pi, np.pi, 512, endpoint=False)
_ITERATIONS = 60


def _cut(train: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Open each circle where ``train`` is emptiest."""
    closeness = np.array([np.exp(30 * np.cos(column - _GRID[:, None])).sum(axis=1) for column in train.T])
    return np.mod(angles - _GRID[closeness.argmin(axis=1)], 2 * np.pi)


def _fit_gaussian(train: np.ndarray, count: int, seed: int) -> GaussianMixture:
    return GaussianMixture(count, n_init=3, random_state=seed).fit(_cut(train, train))


def gaussian(train: np.ndarray, test: np.ndarray, count: int, seed: int) -> np.ndarray:
    return _fit_gaussian(train, count, seed).score_samples(_cut(train, test))


def _moments(angles: np.ndarray) -> np.ndarray:
    """All that the sine model sees of a pair of angles."""
    first, second = np.exp(1j * angles.T)
    return np.array([first, second, first * second.conj(), first * second])


def _sine_log_density(params: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """exp(κ₁ cos a + κ₂ cos b + λ sin a sin b), with a and b the offsets from the locations, normalised."""
    kappa, coupling = np.exp(params[2:4]), params[4]
    inner = np.hypot(kappa[1], coupling * np.sin(_GRID))
    log_scale = special.logsumexp(kappa[0] * np.cos(_GRID) + inner + np.log(special.i0e(inner)))
    factors = np.array([*kappa, coupling / 2, -coupling / 2]) * _moments(params[:2]).conj()
    return (factors @ moments).real - log_scale - np.log((2 * np.pi) ** 2 / _GRID.size)


def sine(train: np.ndarray, test: np.ndarray, count: int, seed: int) -> np.ndarray:
    """For two angles. It starts from the Gaussian mixture's labels."""
    shares, moments = _fit_gaussian(train, count, seed).predict_proba(_cut(train, train)).T, _moments(train)
    params = np.zeros((count, 5))
    params[:, :2] = np.angle(shares @ moments[:2].T)
    bounds = [(None, None)] * 2 + [(-5, 8)] * 2 + [(None, None)]
    for _ in range(_ITERATIONS):
        for own, share in zip(params, shares, strict=True):
            mean = moments @ share / share.sum()
            own[:] = optimize.minimize(lambda p, mean=mean: -_sine_log_density(p, mean), own, bounds=bounds).x
        log_weights = np.log(shares.mean(axis=1))[:, None]
        shares = special.softmax(log_weights + [_sine_log_density(own, moments) for own in params], axis=0) + 1e-12
    return special.logsumexp(log_weights + [_sine_log_density(own, _moments(test)) for own in params], axis=0)
