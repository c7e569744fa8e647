"""A component's metric, which follows it as it fills, empties or changes its shape.

    M = P + J'FJ + nC

P is the curvature of the prior. F is the information of the angles, where ``information.py`` has a formula, and J
the Jacobian of that formula's coordinates in the block's. C is the curvature for each row that these two leave
unexplained, and n the component's rows. Tuning fixes P, J and C. F and n depend only on the latent state, which stands
still during a path, so the Hamiltonian move is exact under M.
"""

from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.independent.table import TABLE
from pymc_torus._kernels.mixture.information import Information, fill_information, new_information
from pymc_torus._kernels.mixture.members import load_members, size_of
from pymc_torus._kernels.mixture.mixture import MIXTURE
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.linalg import cholesky, solve_lower
from pymc_torus._kernels.runtime.random import uniform
from pymc_torus._kernels.runtime.routines import routine, unpack
from pymc_torus._kernels.sweep import BLOCK_ARGUMENTS, BLOCK_CAUTION

_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e6  # as shares of the diagonal
_IDLE_CHANCE = 0.25  # of moving an empty component, which only wanders through its prior
# With fewer rows than this for each coordinate, moment estimates are little more than guesses. A component that has
# just been given a row may be thirty times as narrow as they say, which is no sign of a posterior hard to explore.
_FEW_ROWS, _CAUTION_WITH_FEW = 2, 6


class Metric(NamedTuple):
    mixture: int  # its address
    component: int
    values: np.ndarray  # the tape's
    coordinates: np.ndarray  # the block's
    factor: np.ndarray  # the result, as a ``Path`` takes it
    prior: np.ndarray  # P's diagonal, which is all of it
    jacobian: np.ndarray  # with no rows, if there is no formula
    per_row: np.ndarray  # C
    root: np.ndarray  # M's Cholesky factor, in the lower triangle
    information: Information
    product: np.ndarray  # FJ


def new_metric(
    mixture: int, component: int, values: np.ndarray, coordinates: np.ndarray, factor: np.ndarray, d: int
) -> Metric:
    """For a component with ``d`` angles, or with 0 if they have no formula."""
    information, size = new_information(d), coordinates.size
    jacobian = np.zeros((len(information.matrix), size))
    matrices = (np.ones(size), jacobian, np.zeros((size, size)), np.zeros((size, size)))
    return Metric(mixture, component, values, coordinates, factor, *matrices, information, jacobian.copy())


METRIC = numba.typeof(new_metric(0, 0, np.zeros(1), np.zeros(1, np.uint32), np.zeros((1, 1)), 1))


@inner
def _add_information(metric: Metric) -> None:
    """Add J'FJ to the root. The Jacobian is mostly zeros."""
    mixture = unpack(metric.mixture, MIXTURE)
    c = load_members(mixture.layout, mixture.members, mixture.radii.relative, metric.values, metric.component)
    fill_information(unpack(mixture.members.tables[c], TABLE).columns, metric.information)
    jacobian, information, product = metric.jacobian, metric.information.matrix, metric.product
    natural, size = jacobian.shape
    for a in range(natural):
        for i in range(size):
            product[a, i] = 0.0
    for b in range(natural):
        for i in range(size):
            if jacobian[b, i]:
                for a in range(natural):
                    product[a, i] += information[b, a] * jacobian[b, i]
    for a in range(natural):
        for i in range(size):
            if jacobian[a, i]:
                for m in range(size):
                    metric.root[i, m] += jacobian[a, i] * product[a, m]


@kernel
def load_metric(state: int) -> None:
    """Fill the root L, with as much damping as makes that possible, and the factor L'⁻¹."""
    metric = unpack(state, METRIC)
    root, size, damping = metric.root, metric.coordinates.size, 0.0
    while True:
        rows = size_of(unpack(metric.mixture, MIXTURE).members, metric.component) if damping < _MOST_DAMPING else 0
        for i in range(size):
            for m in range(size):
                root[i, m] = rows * metric.per_row[i, m] if rows else 0.0
            root[i, i] += metric.prior[i]
        if rows and metric.jacobian.size:
            _add_information(metric)
        for i in range(size):
            root[i, i] += damping * (abs(root[i, i]) + 1.0)
        if cholesky(root, size):
            break
        damping = max(4.0 * damping, _LEAST_DAMPING)
    for i in range(size):
        row = metric.factor[metric.coordinates[i]]
        for m in range(size):
            row[m] = 1.0 if i == m else 0.0
        solve_lower(root, row, size)


@routine
def component_metric(state: int, arguments: int) -> float:
    metric, (_, stream) = unpack(state, METRIC), unpack(arguments, BLOCK_ARGUMENTS)
    rows = size_of(unpack(metric.mixture, MIXTURE).members, metric.component)
    if not rows and uniform(stream) > _IDLE_CHANCE:
        return 0.0
    load_metric(state)
    return _CAUTION_WITH_FEW if 0 < rows < _FEW_ROWS * metric.coordinates.size else BLOCK_CAUTION
