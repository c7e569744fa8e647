"""How the latent state moves over each length of gap that a record has.

The sines' residuals are a stationary state x plus noise of diagonal covariance W. The state has covariance C, and L
with the state a step earlier. The cosines' has |C| and |L|, and is independent of the sines'. Over k steps

    x ← A_k x + N(0, Q_k),   A_k = (L C⁻¹)^k,   Q_k = C − A_k C A_k'.

A new series has A = 0 and Q = C. Axes of length 2 run over the cosines and the sines.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner
from pymc_torus._kernels.runtime.lanes import padded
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

# A law is an array (3, d, d): C, L, and the noise's variances on a diagonal.
STATE, LAGGED, NOISE = range(3)
# Two of the powers of A. A new series starts afresh, as after an endless gap.
AFRESH, ONE_STEP = 0, 1
# What is kept for each power: A_k, A_k', Q_k, and the derivatives of the log density in A_k and Q_k.
MOVE, MOVE_TRANSPOSED, SHOCK, BY_MOVE, BY_SHOCK = range(5)


class Dynamics(NamedTuple):
    law: np.ndarray
    by_law: np.ndarray
    factors: np.ndarray  # (powers, 2) the two earlier powers whose product each later one is
    powers: np.ndarray  # (powers, 5, 2, d, d)
    precision: np.ndarray  # (2, d, d) C⁻¹
    noise: np.ndarray  # (d, d)
    scratch: np.ndarray  # (3, d, d)


def new_dynamics(d: int, steps: np.ndarray) -> tuple[Dynamics, np.ndarray]:
    """Also returns the power of A for each of ``steps``, in which 0 starts a series. k steps take 2 log₂ k products."""
    places = {0: AFRESH, 1: ONE_STEP}
    factors = [(AFRESH, AFRESH)] * 2

    def place(k: int) -> int:
        if k not in places:
            factors.append((place(k - 1), ONE_STEP) if k % 2 else (place(k // 2), place(k // 2)))
            places[k] = len(factors) - 1
        return places[k]

    lengths, which = np.unique(steps, return_inverse=True)
    chosen = np.array([place(int(k)) for k in lengths], dtype=np.int64)[which]
    shape = (d, padded(d))
    dynamics = Dynamics(
        law=np.zeros((3, d, d)),
        by_law=np.zeros((3, d, d)),
        factors=np.array(factors, dtype=np.int64),
        powers=np.zeros((len(factors), 5, 2, *shape)),
        precision=np.zeros((2, *shape)),
        noise=np.zeros(shape),
        scratch=np.zeros((3, *shape)),
    )
    return dynamics, chosen


@inner
def load_dynamics(dynamics: Dynamics) -> bool:
    """Fill the powers, and clear their derivatives. Return whether W ≥ 0, and C and Q_1 are positive definite."""
    law, powers, scratch = dynamics.law, dynamics.powers, dynamics.scratch[0]
    d = law.shape[1]
    for j in range(d):
        dynamics.noise[j, j] = law[NOISE, j, j]
        dynamics.by_law[NOISE, j, j] = 0.0
        if not law[NOISE, j, j] >= 0.0:
            return False
    for part in range(2):
        state, precision = powers[AFRESH, SHOCK, part], dynamics.precision[part]
        for j in range(d):
            for m in range(d):
                entry = 0.5 * (law[STATE, j, m] + law[STATE, m, j])
                state[j, m] = precision[j, m] = entry if part else abs(entry)
                scratch[j, m] = law[LAGGED, j, m] if part else abs(law[LAGGED, j, m])
        if not math.isfinite(eliminate(precision, None, SEEN, d)):
            return False
        multiply(scratch, precision, powers[ONE_STEP, MOVE, part], d)
        for k in range(len(powers)):
            move = powers[k, MOVE, part]
            clear(powers[k, BY_MOVE, part], d)
            clear(powers[k, BY_SHOCK, part], d)
            if k > ONE_STEP:
                multiply(
                    powers[dynamics.factors[k, 0], MOVE, part], powers[dynamics.factors[k, 1], MOVE, part], move, d
                )
            transpose(move, powers[k, MOVE_TRANSPOSED, part], d)
            multiply(move, state, scratch, d)
            add_product(state, -1.0, scratch, powers[k, MOVE_TRANSPOSED, part], powers[k, SHOCK, part], d)
        assign(powers[ONE_STEP, SHOCK, part], scratch, d)
        if not math.isfinite(eliminate(scratch, None, SEEN, d)):
            return False
    return True


@inlined
def predict_covariance(power: np.ndarray, cov: np.ndarray, out: np.ndarray, scratch: np.ndarray, size: int) -> None:
    """out = A cov A' + Q, for one power's matrices. ``out`` may be ``cov``."""
    multiply(cov, power[MOVE_TRANSPOSED], scratch, size)
    add_product(power[SHOCK], 1.0, power[MOVE], scratch, out, size)
    mirror(out, size)


@inner
def pull_back_dynamics(dynamics: Dynamics) -> None:
    """Turn the derivatives in each A_k and Q_k into those in C and L, in ``by_law``.

    With ∂X for the log density's derivative in X, and from the highest power down,

        Q_k = C − A_k C A_k'   gives   ∂C += ∂Q_k − A_k' ∂Q_k A_k,   ∂A_k −= 2 ∂Q_k A_k C
        A_k = A_i A_j          gives   ∂A_i += ∂A_k A_j',            ∂A_j += A_i' ∂A_k
        A_1 = L C⁻¹            gives   ∂L = ∂A_1 C⁻¹,                ∂C −= A_1' ∂L.

    ∂C is then made symmetric. The cosines' derivatives, which are in |C| and |L|, take the entries' signs.
    """
    law, by_law, powers = dynamics.law, dynamics.by_law, dynamics.powers
    by_state, by_lagged, scratch = dynamics.scratch[0], dynamics.scratch[1], dynamics.scratch[2]
    d = law.shape[1]
    for part in range(2):
        clear(by_state, d)
        for k in range(len(powers) - 1, -1, -1):
            move, by_move, by_shock = powers[k, MOVE, part], powers[k, BY_MOVE, part], powers[k, BY_SHOCK, part]
            multiply(by_shock, move, scratch, d)
            add(by_state, 1.0, by_shock, by_state, d)
            add_product(by_state, -1.0, move.T, scratch, by_state, d)
            add_product(by_move, -2.0, scratch, powers[AFRESH, SHOCK, part], by_move, d)
            if k > ONE_STEP:
                left, right = powers[dynamics.factors[k, 0]], powers[dynamics.factors[k, 1]]
                add_product(left[BY_MOVE, part], 1.0, by_move, right[MOVE_TRANSPOSED, part], left[BY_MOVE, part], d)
                add_product(right[BY_MOVE, part], 1.0, left[MOVE, part].T, by_move, right[BY_MOVE, part], d)
        multiply(powers[ONE_STEP, BY_MOVE, part], dynamics.precision[part], by_lagged, d)
        add_product(by_state, -1.0, powers[ONE_STEP, MOVE, part].T, by_lagged, by_state, d)
        for j in range(d):
            for m in range(d):
                symmetric = 0.5 * (by_state[j, m] + by_state[m, j])
                if part:
                    by_law[STATE, j, m] += symmetric
                    by_law[LAGGED, j, m] += by_lagged[j, m]
                else:
                    by_law[STATE, j, m] = np.sign(law[STATE, j, m]) * symmetric
                    by_law[LAGGED, j, m] = np.sign(law[LAGGED, j, m]) * by_lagged[j, m]
