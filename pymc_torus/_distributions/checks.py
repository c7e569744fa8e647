"""Checks on constant parameters and observed angles, made when a model is built."""

import warnings
from typing import Any

import numpy as np
from pymc.pytensorf import rvs_in_graph
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import graph_inputs

# Any real number is an angle, so size alone proves nothing. Differences and sums of two angles in
# [0, 2π) stay within two turns; degrees hardly ever do.
_LARGEST_PLAUSIBLE_RADIANS = 4 * np.pi


def known_value(x: Any) -> np.ndarray | None:
    """The numbers in ``x`` (masked cells as NaN), or None if they depend on a random or symbolic input."""
    if not isinstance(x, Variable):
        if hasattr(x, "isna"):  # pandas, whose nullable columns hold pd.NA
            return x.to_numpy(dtype=float, na_value=np.nan)
        return np.ma.filled(np.ma.asarray(x, dtype=float), np.nan)
    if isinstance(x, Constant):
        return np.asarray(x.data, dtype=float)
    if rvs_in_graph(x) or not all(isinstance(v, Constant | SharedVariable) for v in graph_inputs([x])):
        return None
    return np.asarray(x.eval(mode="FAST_COMPILE"), dtype=float)


def check_observed_angles(name: str, values: Any) -> None:
    """Refuse infinite angles, and warn of angles that look like degrees."""
    try:
        angles = known_value(values)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The observed angles of {name!r} are not all numbers ({error}). "
            "Keep only the angle columns, and convert them with pymc_torus.as_radians."
        ) from None
    if angles is None:
        return
    if np.isinf(angles).any():
        where = tuple(np.argwhere(np.isinf(angles))[0].tolist())
        raise ValueError(
            f"The observed angles of {name!r} are infinite at index {where}. Mark a missing cell with NaN."
        )
    largest = np.nanmax(np.abs(angles), initial=0.0)
    if largest > _LARGEST_PLAUSIBLE_RADIANS:
        warnings.warn(
            f"The observed angles of {name!r} reach {largest:g} and look like degrees or hours, but are "
            'taken as radians. Convert them with pymc_torus.as_radians(data, "degrees").',
            UserWarning,
            stacklevel=3,
        )


def check_correlation_form(label: str, matrix: np.ndarray, *, absolute: bool = True) -> None:
    """Refuse a constant matrix that is not a covariance, or whose absolute value is not one."""
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(f"{label} must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{label} holds NaN or infinite entries.")
    sd = np.sqrt(np.abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
    # Loose enough for a matrix computed in single precision.
    if (np.abs(matrix - matrix.mT) > 1e-6 * sd[..., :, None] * sd[..., None, :]).any():
        raise ValueError(
            f"{label} is not symmetric. Pass the covariance or correlation matrix itself, not a factor of it."
        )
    if not _is_positive_definite(matrix):
        raise ValueError(
            f"{label} is not positive definite. Its variances must be positive and its correlations "
            "consistent with each other and strictly between -1 and 1."
        )
    if absolute and not _is_positive_definite(np.abs(matrix)):
        raise ValueError(
            f"The elementwise absolute value of {label} is not positive definite, although the matrix itself "
            "is. The model needs both: shrink the correlations towards zero."
        )


def _is_positive_definite(matrix: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
