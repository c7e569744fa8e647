"""The half of the Kalman filter that does not depend on the data, and the filter's adjoint.

A row's residual y has a prediction a from the earlier rows, whose state has covariance P. Let A and Q be those of the
gap that follows (see ``dynamics``), and F⁻¹ the inverse of F = P + W at the row's seen cells, with 0 elsewhere. Then

    gain          K = A P F⁻¹        next prediction   a⁺ = T a + K y
    closed loop   T = A − K          next covariance   P⁺ = T P A' + Q,

and the row adds ℓ = −(log det F + (y − a)' e)/2 to the log density, with e = F⁻¹ (y − a). For a given a,

    dℓ  = tr((ee' − F⁻¹)(dP + dW))/2
    da⁺ = dA (a + P e) + T dP e − K dW e
    dP⁺ = dQ + T dP T' + K dW K' + dA P T' + T P dA'.

Write ∂X for the derivative of the whole log density in X, and r for ∂a⁺, which ``filter`` finds. Collecting terms,

    ∂Q += ∂P⁺
    ∂W += the diagonal of          (ee' − F⁻¹)/2 − K' (re' − ∂P⁺ K)
    ∂P  = the symmetric part of    (ee' − F⁻¹)/2 + T' (re' + ∂P⁺ T)
    ∂A += ra' + (re' + 2 ∂P⁺ T) P.

These are linear in ee', re', ra' and ∂P⁺. So rows that share a step (see ``memo``) share one evaluation, on their sums.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.padded import (
    SEEN,
    add,
    add_product,
    assign,
    clear,
    eliminate,
    mirror,
    multiply,
    transpose,
)
from pymc_torus._kernels.serial.dynamics import (
    AFRESH,
    BY_MOVE,
    BY_SHOCK,
    MOVE_TRANSPOSED,
    NOISE,
    SHOCK,
    Dynamics,
    load_dynamics,
    new_dynamics,
    pull_back_dynamics,
)
from pymc_torus._kernels.serial.memo import KIND, OUTPUT, PARENT, ROOT, Memo, follow, forget, new_memo

# A step's matrices, after its output P⁺: F⁻¹, K, K', T and T'.
PRECISION, GAIN, GAIN_TRANSPOSED, CLOSED_LOOP, CLOSED_LOOP_TRANSPOSED = range(1, 6)
# Sums over a step's rows, of ee', re', ra' and ∂P⁺.
ERROR_ERROR, LATER_ERROR, LATER_AHEAD, BY_OUTPUT = range(6, 10)
# Two angles are the commonest case, and loops are compiled a second time for it, unrolled. A NumPy integer is no
# literal to numba, which therefore types both versions once.
TWO = np.int64(2)


class Gains(NamedTuple):
    """Rows are of one kind if they lack the same cells and the same gap follows them."""

    dynamics: Dynamics
    kind: np.ndarray  # (rows,)
    seen: np.ndarray  # (kinds, d) 1.0 or 0.0
    power: np.ndarray  # (kinds,)
    memo: Memo
    step: np.ndarray  # (rows,) each row's place in the memo
    uses: np.ndarray  # (steps,) how many rows share each
    log_det: np.ndarray  # (steps,) of both F
    taken: np.ndarray  # (1,) how many steps are in use


def new_gains(seen: np.ndarray, steps: np.ndarray) -> Gains:
    """``seen`` is (rows, d). ``steps`` counts those before each row, with 0 for the first of a series."""
    n, d = seen.shape
    dynamics, power = new_dynamics(d, np.append(steps, 0)[1:])
    kinds, kind = np.unique(np.column_stack([power, seen]), axis=0, return_inverse=True)
    return Gains(
        dynamics=dynamics,
        kind=kind.ravel().astype(np.int64),
        seen=np.array(kinds[:, 1:], dtype=float, order="C"),
        power=kinds[:, 0].astype(np.int64),
        memo=new_memo(n, BY_OUTPUT + 1, d),
        step=np.zeros(n, dtype=np.uint32),
        uses=np.zeros(n + 1),
        log_det=np.zeros(n + 1),
        taken=np.zeros(1, dtype=np.int64),
    )


@inlined
def _compute_step(gains: Gains, step: int, parent: int, kind: int, d: int) -> float:
    """Fill F⁻¹, K, T and P⁺ from the parent's output P, and clear the sums. Return both parts' log det F."""
    dynamics, own = gains.dynamics, gains.memo.matrices[step]
    power, ahead = dynamics.powers[gains.power[kind]], dynamics.scratch[0]
    log_det = 0.0
    for part in range(2):
        covariance = gains.memo.matrices[parent, OUTPUT, part]
        add(covariance, 1.0, dynamics.noise, own[PRECISION, part], d)
        log_det += eliminate(own[PRECISION, part], gains.seen[kind], SEEN, d)
        multiply(covariance, power[MOVE_TRANSPOSED, part], ahead, d)
        multiply(own[PRECISION, part], ahead, own[GAIN_TRANSPOSED, part], d)
        add(power[MOVE_TRANSPOSED, part], -1.0, own[GAIN_TRANSPOSED, part], own[CLOSED_LOOP_TRANSPOSED, part], d)
        add_product(power[SHOCK, part], 1.0, own[CLOSED_LOOP_TRANSPOSED, part].T, ahead, own[OUTPUT, part], d)
        mirror(own[OUTPUT, part], d)  # or rounding errors could grow
        transpose(own[GAIN_TRANSPOSED, part], own[GAIN, part], d)
        transpose(own[CLOSED_LOOP_TRANSPOSED, part], own[CLOSED_LOOP, part], d)
        for total in range(ERROR_ERROR, BY_OUTPUT + 1):
            clear(own[total, part], d)
    return log_det


@inlined
def _load_steps(gains: Gains, d: int) -> float:
    """Run the recursion from P = C, computing only the steps that are new. Return Σ log det F over the rows."""
    memo = gains.memo
    forget(memo)
    for part in range(2):
        assign(gains.dynamics.powers[AFRESH, SHOCK, part], memo.matrices[ROOT, OUTPUT, part], d)
        clear(memo.matrices[ROOT, BY_OUTPUT, part], d)
    previous, unused, row, log_det = ROOT, ROOT + 1, 0, 0.0
    while row < gains.kind.size:
        kind, first = gains.kind[row], row
        step = follow(memo, previous, kind, unused, d)
        if step == unused:
            gains.log_det[step] = _compute_step(gains, step, previous, kind, d)
            gains.uses[step] = 0.0
            unused += 1
        gains.step[row] = step
        row += 1
        while step == previous and row < gains.kind.size and gains.kind[row] == kind:  # settled
            gains.step[row] = step
            row += 1
        gains.uses[step] += row - first
        log_det += (row - first) * gains.log_det[step]
        previous = step
    gains.taken[0] = unused
    return log_det


@inner
def load_gains(gains: Gains) -> float:
    """Fill each row's step from the law. Return the log determinant of all the cells' covariance, or NaN if invalid."""
    d = gains.dynamics.law.shape[1]
    if not load_dynamics(gains.dynamics):
        return math.nan
    return _load_steps(gains, TWO) if d == TWO else _load_steps(gains, d)


@inlined
def _pull_back_steps(gains: Gains, d: int) -> None:
    """The four lines of the adjoint. A step comes after its parent, so its ∂P⁺ is complete when its turn comes."""
    dynamics, matrices = gains.dynamics, gains.memo.matrices
    through_loop, by_input, through_gain = dynamics.scratch[0], dynamics.scratch[1], dynamics.scratch[2]
    for step in range(gains.taken[0] - 1, ROOT, -1):
        own, parent = matrices[step], matrices[gains.memo.links[step, PARENT]]
        power = dynamics.powers[gains.power[gains.memo.links[step, KIND]]]
        for part in range(2):
            by_output, closed_loop, later = own[BY_OUTPUT, part], own[CLOSED_LOOP, part], own[LATER_ERROR, part]
            add(power[BY_SHOCK, part], 1.0, by_output, power[BY_SHOCK, part], d)

            add(own[ERROR_ERROR, part], -gains.uses[step], own[PRECISION, part], by_input, d)  # Σ (ee' − F⁻¹)
            add_product(later, -1.0, by_output, own[GAIN, part], through_gain, d)  # re' − ∂P⁺ K
            for j in range(d):
                by_noise = 0.5 * by_input[j, j]
                for m in range(d):
                    by_noise -= own[GAIN, part, m, j] * through_gain[m, j]
                dynamics.by_law[NOISE, j, j] += by_noise

            add_product(later, 1.0, by_output, closed_loop, through_loop, d)  # re' + ∂P⁺ T
            add_product(by_input, 2.0, closed_loop.T, through_loop, by_input, d)
            for j in range(d):
                for m in range(d):
                    parent[BY_OUTPUT, part, j, m] += 0.25 * (by_input[j, m] + by_input[m, j])

            add(through_loop, -0.5, later, through_loop, d)
            add_product(power[BY_MOVE, part], 2.0, through_loop, parent[OUTPUT, part], power[BY_MOVE, part], d)
            add(power[BY_MOVE, part], 1.0, own[LATER_AHEAD, part], power[BY_MOVE, part], d)


@inner
def pull_back_gains(gains: Gains) -> None:
    """From the sums that the filter left, the derivatives of the log density in the law."""
    d = gains.dynamics.law.shape[1]
    if d == TWO:
        _pull_back_steps(gains, TWO)
    else:
        _pull_back_steps(gains, d)
    for part in range(2):
        by_state = gains.dynamics.powers[AFRESH, BY_SHOCK, part]
        add(by_state, 1.0, gains.memo.matrices[ROOT, BY_OUTPUT, part], by_state, d)
    pull_back_dynamics(gains.dynamics)
