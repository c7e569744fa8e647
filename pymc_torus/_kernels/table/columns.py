"""Between the parameters on the tape and a block's latent angles, a column at a time."""

import numpy as np

from pymc_torus._kernels.marginals.von_mises import von_mises_pull_back, von_mises_to_latent
from pymc_torus._kernels.marginals.wrapped_cauchy import cauchy_pull_back, cauchy_to_latent
from pymc_torus._kernels.runtime.elementary import cos_sin
from pymc_torus._kernels.runtime.jit import inner
from pymc_torus._kernels.table.block import Block, Column

LOCATION, CONCENTRATION = 0, 1


@inner
def _gather(values: np.ndarray, slots: np.ndarray, varies: bool, limit: float, out: np.ndarray) -> bool:
    """Copy a parameter to each row. Return whether all lie in [0, limit)."""
    value = values[slots[0]]
    valid = 0.0 <= value < limit
    if varies:
        for i in range(out.size):
            out[i] = values[slots[i]]
            valid &= 0.0 <= out[i] < limit
    else:
        for i in range(out.size):
            out[i] = value
    return valid


@inner
def _scatter(adjoint: np.ndarray, slots: np.ndarray, varies: bool, sign: float, by_row: np.ndarray) -> None:
    if varies:
        for i in range(by_row.size):
            adjoint[slots[i]] += sign * by_row[i]
    else:
        total = 0.0
        for i in range(by_row.size):
            total += by_row[i]
        adjoint[slots[0]] += sign * total


@inner
def load_column(block: Block, j: int, values: np.ndarray, adjoint: np.ndarray) -> float:
    """Fill the column's concentration and latent angles. Return the marginal's part of the log density."""
    kind, concentration, cos, sin = (block.kind[j], block.concentration[j], block.latent[0, j], block.latent[1, j])
    data_cos, data_sin, slots = block.cos[j], block.sin[j], block.slots[CONCENTRATION, j]
    limit = 1.0 if kind == Column.WRAPPED_CAUCHY else np.inf
    if not _gather(values, slots, block.varies[CONCENTRATION, j], limit, concentration):
        return -np.inf

    if block.varies[LOCATION, j]:
        location = block.scratch[0, : cos.size]
        _gather(values, block.slots[LOCATION, j], True, np.inf, location)
        for i in range(cos.size):
            c, s = cos_sin(location[i])
            cos[i], sin[i] = data_cos[i] * c + data_sin[i] * s, data_sin[i] * c - data_cos[i] * s
    else:
        c, s = cos_sin(values[block.slots[LOCATION, j, 0]])
        for i in range(cos.size):
            cos[i], sin[i] = data_cos[i] * c + data_sin[i] * s, data_sin[i] * c - data_cos[i] * s

    if kind == Column.WRAPPED_CAUCHY:
        return cauchy_to_latent(cos, sin, concentration, block.seen[j])
    if kind == Column.VON_MISES:
        logp, by_kappa = von_mises_to_latent(cos, sin, values[slots[0]], block.cells[j], block.slopes[j], block.scratch)
        adjoint[slots[0]] += by_kappa
        return logp
    return 0.0


@inner
def pull_back_column(block: Block, j: int, by_angle: np.ndarray, adjoint: np.ndarray) -> None:
    """Carry the derivatives in the latent angles, and those in their mean from the scratch space, to the tape."""
    by_concentration = block.scratch[1, : by_angle.size]
    if block.kind[j] == Column.WRAPPED_CAUCHY:
        cauchy_pull_back(block.latent[0, j], block.latent[1, j], block.concentration[j], by_angle, by_concentration)
    elif block.kind[j] == Column.VON_MISES:
        von_mises_pull_back(block.slopes[j], by_angle, by_concentration)
    _scatter(adjoint, block.slots[LOCATION, j], block.varies[LOCATION, j], -1.0, by_angle)
    _scatter(adjoint, block.slots[CONCENTRATION, j], block.varies[CONCENTRATION, j], 1.0, by_concentration)
