"""The latent normals' law in time, on NumPy arrays.

A law is an array (3, d, d): the state's covariance C, its covariance L with the state a step earlier, and a diagonal of
the noise's variances. C and the noise sum to the correlation matrix of a row.
"""

import math

import numpy as np

from pymc_torus._kernels.serial.dynamics import LAGGED, NOISE, STATE

INVALID = (
    "The parameters are not finite or not in range, or [[R, L], [L', R]] or its elementwise absolute value is not "
    "positive definite, with R the correlation form of cov and L the lag."
)
_PASSES_AT_LEAST = 4
_PASSES_AT_MOST = 400


def is_valid(state: np.ndarray, lagged: np.ndarray) -> np.ndarray:
    """Whether two consecutive rows make a TPN. Both arguments may have leading axes."""
    pair = np.block([[state, lagged], [lagged.mT, state]])
    finite = np.isfinite(pair).all(axis=(-2, -1))
    pair = np.where(finite[..., None, None], pair, 0.0)
    return (np.linalg.eigvalsh(pair)[..., 0] > 0) & (np.linalg.eigvalsh(np.abs(pair))[..., 0] > 0)


def transition(law: np.ndarray) -> np.ndarray:
    """A = L C⁻¹, of the sines. ``law`` may have leading axes."""
    return np.linalg.solve(law[..., STATE, :, :], law[..., LAGGED, :, :].mT).mT


def longest_memory(law: np.ndarray) -> float:
    """The steps in which the slowest combination of the states falls to 1/e."""
    decay = np.abs(np.linalg.eigvals(transition(np.array([law, np.abs(law)])))).max()
    return -1 / math.log(decay) if decay > 0 else 0.0


def step_variances(law: np.ndarray) -> np.ndarray:
    """Those of each sine's state, given the state a step before."""
    return np.diag(law[STATE] - transition(law) @ law[LAGGED].T)


def radial_reach(law: np.ndarray, centre: np.ndarray) -> float:
    """About how many rows apart two radii are still related, once the angles are known.

    Each turn of an angle holds information 2/r² on its radius, against a stiffness of 1/Q between neighbours, with Q
    the variance of a step. So this is r / √(2Q), which is far less than a long memory.
    """
    squared_radius = 2 + (centre**2).sum(axis=0).max(axis=-1, initial=0.0)
    return min(math.sqrt((squared_radius / (2 * step_variances(law))).max()), longest_memory(law))


def passes_to_settle(reach: float) -> int:
    """Passes over the radii that leave a few percent of any misfit, which diffuses away over ``reach`` rows."""
    return min(_PASSES_AT_LEAST + math.ceil(reach**2 / 4), _PASSES_AT_MOST)


def row_correlation(law: np.ndarray) -> np.ndarray:
    return law[STATE] + law[NOISE]


def by_column(*parts: np.ndarray) -> np.ndarray:
    """Arrays (rows, d) as the one array (parts, d, rows) that the kernels take."""
    return np.array(np.transpose(parts, (0, 2, 1)), dtype=float, order="C")


def directions(angles: np.ndarray) -> np.ndarray:
    """(2, d, rows), with 0 at a missing cell."""
    return np.nan_to_num(by_column(np.cos(angles), np.sin(angles)))
