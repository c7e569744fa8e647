"""A model's priors and deterministic graph as a list of scalar operations, with reverse-mode derivatives.

Interpreting such a list takes a microsecond or two for a typical model and needs no compilation, so one
cached sampler serves every model. A graph that cannot be listed is evaluated by calling back into Python.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.elementary import cos_sin
from pymc_torus._kernels.runtime.jit import call_python, inner, kernel, rounded, scalar
from pymc_torus._kernels.runtime.special import digamma, erfcx, scaled_bessel

# Up to here ``cos_sin`` takes whole quarter turns off exactly.
_LARGEST_QUICK_ANGLE = 1e6


class Code(IntEnum):
    COMBINE = auto()  # a sum of multiples of the operands, whose constant factors stand in its partials
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    SQRT = auto()
    SIN = auto()
    COS = auto()
    ARCTAN2 = auto()
    ARCSINH = auto()
    TANH = auto()
    SIGMOID = auto()
    SOFTPLUS = auto()
    ERF = auto()
    ERFC = auto()
    ERFCX = auto()
    LOG_GAMMA = auto()
    SCALED_I0 = auto()  # the Bessel function times exp(−|x|)
    SCALED_I1 = auto()
    ABSOLUTE = auto()
    MODULO = auto()
    FLOOR = auto()
    MAXIMUM = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    KEEP_IF = auto()  # the left operand where the right is not zero, else −0, which changes no sum


class Tape(NamedTuple):
    """Slots hold the inputs and constants, then one result per operation."""

    values: np.ndarray
    adjoint: np.ndarray  # the derivative of the log density in each slot
    codes: np.ndarray  # (operations,)
    operands: np.ndarray  # (operations, 2) slots
    partials: np.ndarray  # (2, operations)
    # (runs, 2) where each run starts and stops. A run is a stretch of COMBINEs with finite factors that do not use
    # each other, and whose operands on either side are one slot or consecutive slots. The last is empty, at the end.
    runs: np.ndarray
    log_prior: int  # the slot of the sum of all terms that no block computes
    forward_call: int  # the id of a Python callable that fills the values in, or 0
    backward_call: int


def blank_tape(values: np.ndarray, log_prior: int, forward_call: int = 0, backward_call: int = 0) -> Tape:
    """One with no operations."""
    operations = np.zeros(0, np.uint8), np.zeros((0, 2), np.uint32), np.zeros((2, 0)), np.zeros((1, 2), np.int64)
    return Tape(values, np.zeros(values.size), *operations, log_prior, forward_call, backward_call)


@inner
def _apply_rare(code: int, a: float, b: float) -> tuple[float, float, float]:
    """Like ``_apply``, for operations that are rare or slow anyway. They are kept out of the loop's own code."""
    if code == Code.LOG_GAMMA:
        return math.lgamma(a), digamma(a), 0.0
    if code in (Code.SCALED_I0.value, Code.SCALED_I1.value):
        i0 = scaled_bessel(0.0, a)
        i1 = scaled_bessel(1.0, a)
        if code == Code.SCALED_I0:
            return i0, i1 - np.sign(a) * i0, 0.0
        return i1, i0 - np.sign(a) * i1 - (i1 / a if a != 0.0 else 0.5), 0.0
    if code == Code.ERFCX:
        y, slope = erfcx(a)
        return y, slope, 0.0
    if code in (Code.ERF.value, Code.ERFC.value):
        slope = 2.0 / math.sqrt(math.pi) * math.exp(-a * a)
        return (math.erf(a), slope, 0.0) if code == Code.ERF else (math.erfc(a), -slope, 0.0)
    if code == Code.MODULO:
        return a % b, 1.0, -np.floor(a / b)
    if code == Code.ARCSINH:
        return math.asinh(a), 1.0 / math.hypot(1.0, a), 0.0
    if code == Code.SIN:
        return math.sin(a), math.cos(a), 0.0
    return math.cos(a), -math.sin(a), 0.0


@scalar
def _apply(code: int, a: float, b: float) -> tuple[float, float, float]:
    """An operation's value and its derivatives in both operands."""
    if code == Code.ADD:
        return a + b, 1.0, 1.0
    if code == Code.MULTIPLY:
        return a * b, b, a
    if code == Code.SUBTRACT:
        return a - b, 1.0, -1.0
    if code == Code.DIVIDE:
        y = a / b
        return y, 1.0 / b, -y / b
    if code == Code.KEEP_IF:
        return (a, 1.0, 0.0) if b != 0.0 else (-0.0, 0.0, 0.0)
    if code == Code.LESS:
        return 1.0 if a < b else 0.0, 0.0, 0.0
    if code == Code.LESS_EQUAL:
        return 1.0 if a <= b else 0.0, 0.0, 0.0
    if code == Code.EQUAL:
        return 1.0 if a == b else 0.0, 0.0, 0.0
    if code == Code.MAXIMUM:
        return (a, 1.0, 0.0) if a >= b or a != a else (b, 0.0, 1.0)
    if code == Code.ABSOLUTE:
        return abs(a), np.sign(a), 0.0
    if code == Code.FLOOR:
        return np.floor(a), 0.0, 0.0
    if code in (Code.SIN.value, Code.COS.value) and abs(a) < _LARGEST_QUICK_ANGLE:
        c, s = cos_sin(a)
        return (s, c, 0.0) if code == Code.SIN else (c, -s, 0.0)
    if code == Code.ARCTAN2:
        return math.atan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)
    if code == Code.EXP:
        y = math.exp(a)
        return y, y, 0.0
    if code == Code.EXPM1:
        y = math.expm1(a)
        return y, y + 1.0 if a > -1.0 else math.exp(a), 0.0
    if code == Code.LOG:
        return math.log(a), 1.0 / a, 0.0
    if code == Code.LOG1P:
        return math.log1p(a), 1.0 / (1.0 + a), 0.0
    if code == Code.SQRT:
        y = math.sqrt(a)
        return y, 0.5 / y, 0.0
    if code == Code.POWER:
        y = a**b
        return y, b * a ** (b - 1.0) if b != 0.0 else 0.0, y * math.log(a) if a != 0.0 else 0.0
    if code == Code.TANH:
        y = math.tanh(a)
        return y, 1.0 - y * y, 0.0
    if code == Code.SIGMOID or code == Code.SOFTPLUS:
        small = math.exp(-abs(a))
        y = (1.0 if a > 0.0 else small) / (1.0 + small)
        if code == Code.SIGMOID:
            return y, small / (1.0 + small) ** 2, 0.0
        return math.log1p(small) + (0.0 if a < 0.0 else a), y, 0.0
    return _apply_rare(code, a, b)


@rounded
def _combine(a: float, by_a: float, b: float, by_b: float) -> float:
    return a * by_a + b * by_b


@scalar
def compute(tape: Tape, i: int) -> float:
    """The result of operation ``i``. Fills its partials."""
    a, b = tape.values[tape.operands[i, 0]], tape.values[tape.operands[i, 1]]
    if tape.codes[i] == Code.COMBINE:
        return _combine(a, tape.partials[0, i], b, tape.partials[1, i])
    result, tape.partials[0, i], tape.partials[1, i] = _apply(tape.codes[i], a, b)
    return result


@scalar
def carry_back(tape: Tape, i: int, weight: float) -> None:
    """Carry the adjoint of operation ``i`` to its operands.

    A zero factor ends a path, even if another factor is infinite or NaN. Such factors come from the branch that a
    switch did not take, and from a function such as sqrt at a value that the inputs do not move.
    """
    if weight != 0.0:
        for side in range(2):
            if tape.partials[side, i] != 0.0:
                tape.adjoint[tape.operands[i, side]] += weight * tape.partials[side, i]


@inner
def _compute_run(tape: Tape, start: int, out: np.ndarray) -> None:
    """As ``compute`` would, but in loops that vectorise."""
    left, right = tape.values[tape.operands[start, 0] :], tape.values[tape.operands[start, 1] :]
    by_left, by_right = tape.partials[0, start:], tape.partials[1, start:]
    left_moves = tape.operands[start + 1, 0] != tape.operands[start, 0]
    right_moves = tape.operands[start + 1, 1] != tape.operands[start, 1]
    if right_moves and not left_moves:
        left, by_left, right, by_right = right, by_right, left, by_left
    a, b = left[0], right[0]
    if left_moves and right_moves:
        for i in range(out.size):
            out[i] = _combine(left[i], by_left[i], right[i], by_right[i])
    elif left_moves or right_moves:
        for i in range(out.size):
            out[i] = _combine(left[i], by_left[i], b, by_right[i])
    else:
        for i in range(out.size):
            out[i] = _combine(a, by_left[i], b, by_right[i])


@inner
def _carry_run_back(tape: Tape, start: int, weights: np.ndarray) -> bool:
    """As ``carry_back`` would, but in loops that vectorise. Returns False, and does nothing, unless all are finite."""
    total = 0.0
    for i in range(weights.size):
        total += weights[i]
    if not math.isfinite(total):
        return False
    for side in range(2):
        slot = tape.operands[start, side]
        factors, adjoint = tape.partials[side, start:], tape.adjoint[slot:]
        if tape.operands[start + 1, side] == slot:
            total = 0.0
            for i in range(weights.size):
                total += weights[i] * factors[i]
            adjoint[0] += total
        else:
            for i in range(weights.size):
                adjoint[i] += weights[i] * factors[i]
    return True


@kernel
def forward(tape: Tape) -> None:
    """Compute every slot from the inputs, and clear the adjoints."""
    values, done = tape.values, 0
    results = values[values.size - tape.codes.size :]
    for run in range(len(tape.runs)):
        start, stop = tape.runs[run, 0], tape.runs[run, 1]
        for i in range(done, start):
            results[np.uint64(i)] = compute(tape, np.uint64(i))
        if start < stop:
            _compute_run(tape, start, results[start:stop])
        done = stop
    for i in range(values.size):
        tape.adjoint[i] = 0.0
    if tape.forward_call:
        call_python(tape.forward_call)


@kernel
def backward(tape: Tape) -> None:
    """Carry the adjoints back to the inputs."""
    results = tape.adjoint[tape.adjoint.size - tape.codes.size :]
    for run in range(len(tape.runs) - 1, -1, -1):
        start, stop = tape.runs[run, 0], tape.runs[run, 1]
        left = start if start < stop and _carry_run_back(tape, start, results[start:stop]) else stop
        for i in range(left - 1, tape.runs[run - 1, 1] - 1 if run else -1, -1):
            carry_back(tape, np.uint64(i), results[np.uint64(i)])
    if tape.backward_call:
        call_python(tape.backward_call)
