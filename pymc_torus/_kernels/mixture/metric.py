"""A block's metric: from its component's information where there is a formula, or else by finite differences."""

import math

import numpy as np

from pymc_torus._kernels.independent.table import TABLE
from pymc_torus._kernels.mixture.block import BLOCK, NO_MIXTURE, Block, evaluate_block, load_block
from pymc_torus._kernels.mixture.information import fill_information
from pymc_torus._kernels.mixture.members import load_members, size_of
from pymc_torus._kernels.mixture.mixture import MIXTURE
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.linalg import cholesky
from pymc_torus._kernels.runtime.routines import unpack

_STEP = 1e-6
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e6  # as shares of the diagonal


@inner
def _add_information(block: Block) -> None:
    """Add J'FJ to the factor. The Jacobian is mostly zeros."""
    mixture = unpack(block.mixture, MIXTURE)
    if not size_of(mixture.members, block.component):
        return
    values = block.target.tape.values
    c = load_members(mixture.layout, mixture.members, mixture.radii.relative, values, block.component)
    fill_information(unpack(mixture.members.tables[c], TABLE).columns, block.information)
    jacobian, information, product = block.jacobian, block.information.matrix, block.product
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
                    block.factor[i, m] += jacobian[a, i] * product[a, m]


@kernel
def load_metric(address: int) -> float:
    """Fill the factor, with as much damping as makes that possible. Return its log determinant."""
    block = unpack(address, BLOCK)
    factor, size, damping = block.factor, block.coordinates.size, 0.0
    while True:
        for i in range(size):
            for m in range(size):
                factor[i, m] = block.precision[i, m] if damping < _MOST_DAMPING else (1.0 if i == m else 0.0)
        if block.mixture != NO_MIXTURE and damping < _MOST_DAMPING:
            _add_information(block)
        for i in range(size):
            factor[i, i] += damping * (abs(factor[i, i]) + 1.0)
        if cholesky(factor, size):
            break
        damping = max(4.0 * damping, _LEAST_DAMPING)
    total = 0.0
    for i in range(size):
        total += math.log(factor[i, i])
    return total


@kernel
def measure_curvature(address: int, x: np.ndarray, out: np.ndarray) -> None:
    """Minus the Hessian at ``x``. A coordinate at the edge of the support gets zeros."""
    block = unpack(address, BLOCK)
    size, home = block.coordinates.size, block.direction
    evaluate_block(address, x)
    for m in range(size):
        home[m] = block.grad[m]
    for i in range(size):
        before = x[block.coordinates[i]]
        step = math.copysign(_STEP, before)  # away from 0, where a correlation has a kink
        x[block.coordinates[i]] = before + step
        valid = math.isfinite(evaluate_block(address, x))
        x[block.coordinates[i]] = before
        for m in range(size):
            change = (home[m] - block.grad[m]) / step
            out[i, m] = change if valid and math.isfinite(change) else 0.0
    load_block(address, x)
    for i in range(size):
        for m in range(i):
            out[i, m] = out[m, i] = 0.5 * (out[i, m] + out[m, i])


@inner
def solve_upper(factor: np.ndarray, vector: np.ndarray, size: int) -> None:
    """Overwrite ``vector`` with factor'⁻¹ · vector."""
    for i in range(size - 1, -1, -1):
        vector[i] /= factor[i, i]
        for m in range(i):
            vector[m] -= factor[i, m] * vector[i]
