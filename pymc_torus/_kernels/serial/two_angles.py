"""The loops over rows of ``filter`` and ``radii``, written out for two angles.

Wind and waves, or a backbone's φ and ψ, are the commonest series and the longest. Here the recursions and their sums
stay in registers, which ``benchmarks/runtime.py`` shows to pay.
"""

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.serial.conditionals import EARLIER, OWN, new_radius
from pymc_torus._kernels.serial.gains import CLOSED_LOOP, ERROR_ERROR, GAIN, LATER_AHEAD, LATER_ERROR, PRECISION

Pair = tuple[float, float]
Square = tuple[float, float, float, float]  # row after row


@inlined
def _square(matrices: np.ndarray, step: int, which: int, part: int) -> Square:
    own = matrices[step, which, part]
    return own[0, 0], own[0, 1], own[1, 0], own[1, 1]


@inlined
def _plus_times(start: Pair, matrix: Square, x: Pair) -> Pair:
    return start[0] + matrix[0] * x[0] + matrix[1] * x[1], start[1] + matrix[2] * x[0] + matrix[3] * x[1]


@inlined
def _plus_transposed_times(start: Pair, matrix: Square, x: Pair) -> Pair:
    return _plus_times(start, (matrix[0], matrix[2], matrix[1], matrix[3]), x)


@inlined
def _plus_outer(total: Square, x: Pair, y: Pair) -> Square:
    return total[0] + x[0] * y[0], total[1] + x[0] * y[1], total[2] + x[1] * y[0], total[3] + x[1] * y[1]


@inlined
def _add_square(out: np.ndarray, total: Square) -> None:
    out[0, 0] += total[0]
    out[0, 1] += total[1]
    out[1, 0] += total[2]
    out[1, 1] += total[3]


@inner
def filter_two(
    steps: np.ndarray, matrices: np.ndarray, part: int, residual: np.ndarray, ahead: np.ndarray, pull: np.ndarray
) -> None:
    """Forwards and backwards through the cosines or the sines, a run of rows that share a step at a time."""
    one, zero = np.uint64(1), (0.0, 0.0)
    prediction, i = zero, np.uint64(0)
    while i < steps.size:
        step = steps[i]
        gain, closed_loop = _square(matrices, step, GAIN, part), _square(matrices, step, CLOSED_LOOP, part)
        while i < steps.size and steps[i] == step:
            ahead[i + i], ahead[i + i + one] = prediction
            prediction = _plus_times(_plus_times(zero, gain, (residual[0, i], residual[1, i])), closed_loop, prediction)
            i += one

    later = zero
    while i:
        step = steps[i - one]
        gain, closed_loop = _square(matrices, step, GAIN, part), _square(matrices, step, CLOSED_LOOP, part)
        precision = _square(matrices, step, PRECISION, part)
        error_error = later_error = later_ahead = (0.0, 0.0, 0.0, 0.0)
        while i and steps[i - one] == step:
            i -= one
            prediction = (ahead[i + i], ahead[i + i + one])
            error = _plus_times(zero, precision, (residual[0, i] - prediction[0], residual[1, i] - prediction[1]))
            pull[0, i], pull[1, i] = _plus_transposed_times(error, gain, (-later[0], -later[1]))
            error_error = _plus_outer(error_error, error, error)
            later_error = _plus_outer(later_error, later, error)
            later_ahead = _plus_outer(later_ahead, later, prediction)
            later = _plus_transposed_times(error, closed_loop, later)
        _add_square(matrices[step, ERROR_ERROR, part], error_error)
        _add_square(matrices[step, LATER_ERROR, part], later_error)
        _add_square(matrices[step, LATER_AHEAD, part], later_ahead)


@inlined
def _shifted_pull(backward: np.ndarray, back: int, part: int, pull: np.ndarray, i: int, shift: Pair) -> Pair:
    """pull − E δa, with δa the ``shift`` of the prediction; see ``conditionals``."""
    earlier = _square(backward, back, EARLIER, part)
    return _plus_transposed_times((pull[part, 0, i], pull[part, 1, i]), earlier, (-shift[0], -shift[1]))


@inlined
def _next_shift(forward: np.ndarray, step: int, part: int, shift: Pair, move: Pair) -> Pair:
    """T δa + K δy, with δy the row's ``move``."""
    carried = _plus_times((0.0, 0.0), _square(forward, step, CLOSED_LOOP, part), shift)
    return _plus_times(carried, _square(forward, step, GAIN, part), move)


@inner
def scan_two(
    steps: tuple[np.ndarray, np.ndarray],
    matrices: tuple[np.ndarray, np.ndarray],
    chance: tuple[np.ndarray, np.ndarray, np.ndarray],
    direction: np.ndarray,
    radii: np.ndarray,
    residual: np.ndarray,
    pull: np.ndarray,
) -> None:
    """The pairs are the forward and the backward memo's, and ``chance`` is a stream, normals and uniforms."""
    (forward, backward), (stream, normals, uniforms) = matrices, chance
    cos_shift = sin_shift = (0.0, 0.0)
    for i in range(steps[0].size):
        step, back = steps[0][i], steps[1][i]
        cos_pull = _shifted_pull(backward, back, 0, pull, i, cos_shift)
        sin_pull = _shifted_pull(backward, back, 1, pull, i, sin_shift)
        cos_own, sin_own = _square(backward, back, OWN, 0), _square(backward, back, OWN, 1)

        cos, sin, old = direction[0, 0, i], direction[1, 0, i], radii[0, i]
        a = cos_own[0] * cos * cos + sin_own[0] * sin * sin
        new = new_radius(stream, old, a, cos * cos_pull[0] + sin * sin_pull[0], normals[2 * i], uniforms[2 * i])
        radii[0, i] = new
        first_cos, first_sin = (new - old) * cos, (new - old) * sin

        cos, sin, old = direction[0, 1, i], direction[1, 1, i], radii[1, i]
        a = cos_own[3] * cos * cos + sin_own[3] * sin * sin
        slope = cos * (cos_pull[1] + cos_own[2] * first_cos) + sin * (sin_pull[1] + sin_own[2] * first_sin)
        new = new_radius(stream, old, a, slope, normals[2 * i + 1], uniforms[2 * i + 1])
        radii[1, i] = new
        second_cos, second_sin = (new - old) * cos, (new - old) * sin

        residual[0, 0, i] += first_cos
        residual[1, 0, i] += first_sin
        residual[0, 1, i] += second_cos
        residual[1, 1, i] += second_sin
        cos_shift = _next_shift(forward, step, 0, cos_shift, (first_cos, second_cos))
        sin_shift = _next_shift(forward, step, 1, sin_shift, (first_sin, second_sin))
