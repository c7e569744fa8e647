"""Checks on constant parameters and observed angles, made when a model is built."""

from typing import Any

import numpy as np
from pymc.pytensorf import constant_fold, rvs_in_graph
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import graph_inputs

from pymc_torus._compat import without_c
from pymc_torus._data.carried import in_radians, strip_units
from pymc_torus._distributions.matrices import ROUNDING
from pymc_torus._table.values import as_floats, radians_of


def _carries_other_units(x: Any) -> bool:
    """A parameter may have any label, such as that of the covariate it was computed from."""
    try:
        strip_units(x)
    except ValueError:
        return True
    return False


def known_value(x: Any) -> np.ndarray | None:
    """The numbers in ``x`` (masked cells as NaN), or None if they depend on a random or symbolic input.

    Numbers that carry a unit of angle come back in radians.
    """
    if not isinstance(x, Variable):
        return as_floats(x if _carries_other_units(x) else in_radians(x))
    if isinstance(x, Constant):
        return np.asarray(x.data, dtype=float)
    if rvs_in_graph(x) or not all(isinstance(v, Constant | SharedVariable) for v in graph_inputs([x])):
        return None
    with without_c():
        return np.asarray(x.eval(mode="FAST_COMPILE"), dtype=float)


def value_of(x: Any) -> np.ndarray:
    """Like ``known_value``, for what must be numbers."""
    value = known_value(x)
    if value is None:
        raise ValueError(f"{x} must be numbers, not a random or symbolic variable.")
    return value


def known_shape(x: Variable) -> tuple[int | None, ...]:
    """The shape of ``x`` as it stands, without drawing it; None for a length that cannot be told."""
    if None not in x.type.shape:
        return x.type.shape
    with without_c():
        lengths = [known_value(length) for length in constant_fold(tuple(x.shape), raise_not_constant=False)]
    return tuple(None if length is None else int(length) for length in lengths)


def check_batch_shapes(rv: Variable, shape: Any) -> Variable:
    """Refuse parameters whose rows do not broadcast to the variable's, or a ``shape`` with another d."""
    op = rv.owner.op
    params = zip(op.dist_params(rv.owner), op.ndims_params, strict=True)
    batches = [known_shape(p)[: p.ndim - core] for p, core in params if p.ndim > core]
    rows, d = known_value(op.size_param(rv.owner)), rv.type.shape[-1]
    last = known_value(shape[-1] if isinstance(shape, tuple | list) else shape) if shape is not None else None
    if last is not None and last.ravel()[-1] != d:
        raise ValueError(f"The last axis of shape or dims has length {last.ravel()[-1]:g}, but cov is {d} by {d}.")
    if rows is None:
        return rv
    size = tuple(int(length) for length in np.ravel(rows))
    for batch in batches:
        if len(batch) > len(size) or any(a not in (1, b, None) for a, b in zip(batch[::-1], size[::-1], strict=False)):
            raise ValueError(
                f"A parameter varies over rows of shape {batch}, but the angles have rows of shape {size}. "
                "Give it one row for each row of angles."
            )
    return rv


def check_observed_angles(name: str, values: Any) -> None:
    """Refuse infinite angles and units that are not an angle's, and warn of angles that look like degrees."""
    values = known_value(values) if isinstance(values, Variable) else values
    if values is not None:
        radians_of(name, values)


def check_correlation_form(label: str, matrix: np.ndarray, *, absolute: bool = True) -> None:
    """Refuse a constant matrix that is not a covariance, or whose absolute value is not one."""
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(f"{label} must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{label} holds NaN or infinite entries.")
    sd = np.sqrt(np.abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
    if (np.abs(matrix - matrix.mT) > ROUNDING * sd[..., :, None] * sd[..., None, :]).any():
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
