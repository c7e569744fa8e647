"""Between the parameters on the tape and the latent normals, a column at a time. Every kind of likelihood shares this.

A cell's latent angle is its offset from the location, passed through the marginal's CDF in a copula, plus the phase δ.
The latent pair is the radius times that angle's cosine and sine, and its mean is κ (cos δ, sin δ), or 0 in a copula.
A likelihood goes ``load_angles``, ``load_residuals``, then fills ``pull`` by its own normal law, then ``pull_back``.

Column j's radii are multiplied by e^{s_j}, a coordinate of the position vector, which frees κ from the radii. That adds
2 n_j s_j to the log density: once for the factor ∏ r and once as a Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.marginals.von_mises import new_von_mises_work, von_mises_pull_back, von_mises_to_latent
from pymc_torus._kernels.marginals.wrapped_cauchy import cauchy_pull_back, cauchy_to_latent, total_log_stretch
from pymc_torus._kernels.runtime.elementary import cos_sin, log
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.lanes import aligned_zeros
from pymc_torus._kernels.table.cells import Cells
from pymc_torus._kernels.table.wiring import (
    CONCENTRATION,
    LOCATION,
    PHASE,
    Marginal,
    Source,
    Wiring,
    gather,
    gather_rows,
    scatter,
    source_of,
)


class ColumnWork(NamedTuple):
    """Axes of length 2 run over the cosine and the sine. All are 0 at a missing cell, but for the parameters."""

    concentration: np.ndarray  # (d, width)
    phase: np.ndarray  # (2, d, width)
    unturned: np.ndarray  # (2, d, width) the latent angles before the phase; with none, the same array as the next
    angle: np.ndarray  # (2, d, width) the latent angles
    mean: np.ndarray  # (2, d, width) of the latent pairs
    residual: np.ndarray  # (2, d, width) the latent pairs less their mean
    pull: np.ndarray  # (2, d, width) precision · residual
    by_angle: np.ndarray  # (width,) derivatives of the column in hand
    by_parameter: np.ndarray
    von_mises_slopes: np.ndarray
    von_mises_series: np.ndarray


class Columns(NamedTuple):
    cells: Cells
    wiring: Wiring
    radii: np.ndarray  # (d, width) the latent state; a missing cell's is a placeholder
    work: ColumnWork


def new_columns(cells: Cells, wiring: Wiring) -> Columns:
    d, width = cells.seen.shape
    pairs = {name: aligned_zeros(2, d, width) for name in ("phase", "angle", "mean", "residual", "pull")}
    slopes, series = new_von_mises_work(d, width)
    work = ColumnWork(
        concentration=aligned_zeros(d, width),
        unturned=aligned_zeros(2, d, width) if wiring.has_phase else pairs["angle"],
        by_angle=aligned_zeros(width),
        by_parameter=aligned_zeros(width),
        von_mises_slopes=slopes,
        von_mises_series=series,
        **pairs,
    )
    radii = aligned_zeros(d, width)
    radii[:] = 1.0
    return Columns(cells, wiring, radii, work)


@inner
def _directions(values: np.ndarray, source: Source, cos: np.ndarray, sin: np.ndarray) -> None:
    """The cosine and sine of a parameter, in each row."""
    if source.varies:
        gather_rows(values, source, cos)
        for i in range(cos.size):
            cos[i], sin[i] = cos_sin(cos[i])
    else:
        c, s = cos_sin(values[source.slots[0]])
        for i in range(cos.size):
            cos[i], sin[i] = c, s


@inner
def _load_offsets(
    values: np.ndarray, source: Source, data_cos: np.ndarray, data_sin: np.ndarray, cos: np.ndarray, sin: np.ndarray
) -> None:
    """The cosine and sine of each angle less its location."""
    if source.varies:
        _directions(values, source, cos, sin)
        for i in range(cos.size):
            c, s = cos[i], sin[i]
            cos[i], sin[i] = data_cos[i] * c + data_sin[i] * s, data_sin[i] * c - data_cos[i] * s
    else:
        c, s = cos_sin(values[source.slots[0]])
        for i in range(cos.size):
            cos[i], sin[i] = data_cos[i] * c + data_sin[i] * s, data_sin[i] * c - data_cos[i] * s


@inner
def _turn(by_cos: np.ndarray, by_sin: np.ndarray, source: np.ndarray, out: np.ndarray, j: int) -> None:
    """Turn the pairs of column ``j``."""
    x, y, out_x, out_y = source[0, j], source[1, j], out[0, j], out[1, j]
    for i in range(x.size):
        out_x[i], out_y[i] = x[i] * by_cos[i] - y[i] * by_sin[i], y[i] * by_cos[i] + x[i] * by_sin[i]


@inner
def load_angles(cells: Cells, wiring: Wiring, work: ColumnWork, values: np.ndarray) -> float:
    """Fill the latent angles and means. Return Σ log du/dθ, the marginals' part of the log density, or −inf."""
    total = 0.0
    for j in range(cells.counts.size):
        if not cells.counts[j]:
            continue
        marginal, seen, concentration = wiring.marginal[j], cells.seen[j], work.concentration[j]
        limit = 1.0 if marginal == Marginal.WRAPPED_CAUCHY else np.inf
        if not gather(values, source_of(wiring, CONCENTRATION, j), limit, concentration):
            return -np.inf
        cos, sin = work.unturned[0, j], work.unturned[1, j]
        _load_offsets(values, source_of(wiring, LOCATION, j), cells.cos[j], cells.sin[j], cos, sin)

        cos_mean, sin_mean = work.mean[0, j], work.mean[1, j]
        if marginal == Marginal.WRAPPED_CAUCHY:
            cauchy_to_latent(cos, sin, concentration, seen, work.by_angle)
            total += total_log_stretch(work.by_angle)
        elif marginal == Marginal.VON_MISES:
            slopes = work.von_mises_slopes[j]
            total += von_mises_to_latent(cos, sin, concentration[0], seen, slopes, work.von_mises_series)
        else:
            for i in range(seen.size):
                cos_mean[i] = seen[i] * concentration[i]

        if wiring.has_phase:
            phase_cos, phase_sin = work.phase[0, j], work.phase[1, j]
            _directions(values, source_of(wiring, PHASE, j), phase_cos, phase_sin)
            _turn(phase_cos, phase_sin, work.unturned, work.angle, j)
            for i in range(seen.size):
                cos_mean[i], sin_mean[i] = cos_mean[i] * phase_cos[i], cos_mean[i] * phase_sin[i]
    return total


@inner
def load_residuals(wiring: Wiring, radii: np.ndarray, work: ColumnWork, x: np.ndarray) -> None:
    """From the loaded angles, the radii, and their scales in the position ``x``."""
    for j in range(len(radii)):
        if wiring.scale_index[j] >= 0:
            scale, own = math.exp(x[wiring.scale_index[j]]), radii[j]
            for part in range(2):
                residual, direction, mean = work.residual[part, j], work.angle[part, j], work.mean[part, j]
                for i in range(own.size):
                    residual[i] = scale * own[i] * direction[i] - mean[i]


@inner
def _pull_back_residuals(work: ColumnWork, j: int) -> tuple[float, float]:
    """Fill the derivatives in the latent angles. Return pull · residual, and pull · latent pair."""
    by_angle, pull_cos, pull_sin = work.by_angle, work.pull[0, j], work.pull[1, j]
    residual_cos, residual_sin = work.residual[0, j], work.residual[1, j]
    cos_mean, sin_mean = work.mean[0, j], work.mean[1, j]
    quadratic = outward = 0.0
    for i in range(by_angle.size):
        x, y = residual_cos[i] + cos_mean[i], residual_sin[i] + sin_mean[i]
        by_angle[i] = pull_cos[i] * y - pull_sin[i] * x
        quadratic += pull_cos[i] * residual_cos[i] + pull_sin[i] * residual_sin[i]
        outward += pull_cos[i] * x + pull_sin[i] * y
    return quadratic, outward


@inner
def pull_back(
    cells: Cells, wiring: Wiring, work: ColumnWork, x: np.ndarray, adjoint: np.ndarray, grad: np.ndarray
) -> float:
    """Carry the pulls back to the tape's ``adjoint``, and to the scales' places in ``grad``.

    Returns −residual · pull / 2 with the scales' Jacobian. The log determinants are the caller's.
    """
    total, by_angle, by_parameter = 0.0, work.by_angle, work.by_parameter
    for j in range(cells.counts.size):
        if not cells.counts[j]:
            continue
        quadratic, outward = _pull_back_residuals(work, j)
        total += 2.0 * cells.counts[j] * x[wiring.scale_index[j]] - 0.5 * quadratic
        grad[wiring.scale_index[j]] = 2.0 * cells.counts[j] - outward

        seen, pull_cos, pull_sin = cells.seen[j], work.pull[0, j], work.pull[1, j]
        if wiring.has_phase:
            cos_mean, sin_mean = work.mean[0, j], work.mean[1, j]
            for i in range(seen.size):
                by_parameter[i] = by_angle[i] + pull_sin[i] * cos_mean[i] - pull_cos[i] * sin_mean[i]
            scatter(adjoint, source_of(wiring, PHASE, j), 1.0, by_parameter)

        if wiring.marginal[j] == Marginal.WRAPPED_CAUCHY:
            cauchy_pull_back(work.unturned[0, j], work.unturned[1, j], work.concentration[j], by_angle, by_parameter)
        elif wiring.marginal[j] == Marginal.VON_MISES:
            von_mises_pull_back(work.von_mises_slopes[j], by_angle, by_parameter)
        elif wiring.has_phase:
            phase_cos, phase_sin = work.phase[0, j], work.phase[1, j]
            for i in range(seen.size):
                by_parameter[i] = seen[i] * (pull_cos[i] * phase_cos[i] + pull_sin[i] * phase_sin[i])
        else:
            for i in range(seen.size):
                by_parameter[i] = seen[i] * pull_cos[i]
        scatter(adjoint, source_of(wiring, CONCENTRATION, j), 1.0, by_parameter)
        scatter(adjoint, source_of(wiring, LOCATION, j), -1.0, by_angle)
    return total


@inner
def absorb_scales(cells: Cells, wiring: Wiring, radii: np.ndarray, x: np.ndarray) -> None:
    """Multiply each column's observed radii by its scale in the position ``x``."""
    for j in range(len(radii)):
        if cells.counts[j]:
            scale, own, seen = math.exp(x[wiring.scale_index[j]]), radii[j], cells.seen[j]
            for i in range(own.size):
                own[i] *= seen[i] * scale + (1.0 - seen[i])


@kernel
def gather_log_radii(radii: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """All three are flat."""
    for i in range(out.size):
        out[i] = radii[places[i]]
    for i in range(out.size):
        out[i] = log(out[i])
