"""Filtering, smoothing and drawing the states of a Markov chain.

It knows no emission. The rows reach it only as odds, (K, rows): e_t(k) is the density of row t under state k, times any
positive number of the row's own. A node is a time at which the state is kept. It may have a row, or none, and then
e_t = 1. Node t is reached from the one before by A_t = Γ_t^g, where Γ_t is its transition matrix and g the steps
between them, so a gap costs the logarithm of its length. With row vectors, and ∘ the elementwise product:

    filter      c_t α_t = (α_{t−1} A_t) ∘ e_t, where c_t makes α_t sum to 1; δ stands for α_{t−1} A_t as a series starts
    likelihood  log L = Σ log c_t
    smoother    β_t = A_{t+1} b_{t+1}, or 1 as a series ends;  b_t = β_t ∘ e_t / c_t;  P(s_t | all rows) = α_t ∘ β_t
    gradient    ∂ log L / ∂ log e_t = α_t ∘ β_t;  ∂ log L / ∂ A_t(k, m) = α_{t−1}(k) b_t(m);  ∂ log L / ∂ δ = b_t
    draws       P(s_t = k | s_{t+1}, all rows) ∝ α_t(k) A_{t+1}(k, s_{t+1})
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import uniform

NO_ROW = -1
NEW_SERIES = -1  # in place of a gap, at the first node of a series


class Markov(NamedTuple):
    """Nodes that have the same matrix and the same number of steps share a gap, and so one power."""

    row: np.ndarray  # (nodes,) which column of the odds each has, or NO_ROW
    source: np.ndarray  # (nodes,) which transition matrix leads to each; or which initial distribution, if none does
    gap: np.ndarray  # (nodes,) an index of the gaps, or NEW_SERIES
    gap_source: np.ndarray  # (gaps,) the matrix of each, in rising order
    lengths: np.ndarray  # (gaps,) its number of steps, rising within a matrix
    long_nodes: np.ndarray  # those reached by more than one step
    initial: np.ndarray  # (distributions, K) δ; the caller fills these two
    transition: np.ndarray  # (matrices, K, K) Γ
    powers: np.ndarray  # (gaps, K, K) A
    scratch: np.ndarray  # (2, K, K)
    belief: np.ndarray  # (nodes, K) α, or α ∘ β once smoothed
    evidence: np.ndarray  # (nodes,) c
    states: np.ndarray  # (nodes,)


def new_markov(
    row: np.ndarray, steps: np.ndarray, count: int, source: np.ndarray | int = 0, matrices: int = 1, initials: int = 1
) -> Markov:
    """``steps`` lead to each node from the one before it, and are 0 where a series starts."""
    source, follows = np.array(np.broadcast_to(source, row.shape), dtype=np.int64), steps > 0
    lengths, ranks = np.unique(steps[follows], return_inverse=True)
    gap = np.full(row.size, NEW_SERIES, dtype=np.int64)
    keys, gap[follows] = np.unique(source[follows] * lengths.size + ranks, return_inverse=True)
    gap_source, ranks = np.divmod(keys, max(lengths.size, 1))
    return Markov(
        row=np.array(row, dtype=np.int64),
        source=source,
        gap=gap,
        gap_source=gap_source,
        lengths=lengths[ranks].astype(np.int64),
        long_nodes=np.flatnonzero(steps > 1),
        initial=np.zeros((initials, count)),
        transition=np.zeros((matrices, count, count)),
        powers=np.zeros((keys.size, count, count)),
        scratch=np.zeros((2, count, count)),
        belief=np.zeros((row.size, count)),
        evidence=np.zeros(row.size),
        states=np.zeros(row.size, dtype=np.int64),
    )


@inner
def advance(belief: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    for m in range(out.size):
        out[m] = 0.0
    for k in range(out.size):
        if belief[k]:
            weight, row = belief[k], matrix[k]
            for m in range(out.size):
                out[m] += weight * row[m]


@inner
def _multiply(left: np.ndarray, right: np.ndarray, scratch: np.ndarray) -> None:
    """Overwrite ``left`` with the product. Rows are scaled to sum to 1, as a high power magnifies their rounding."""
    for k in range(len(left)):
        advance(left[k], right, scratch[k])
    for k in range(len(left)):
        total = 0.0
        for m in range(len(left)):
            total += scratch[k, m]
        for m in range(len(left)):
            left[k, m] = scratch[k, m] / total


@kernel
def load_powers(markov: Markov) -> None:
    """By repeated squaring, which the gaps of one matrix share."""
    square, scratch, lengths, first = markov.scratch[0], markov.scratch[1], markov.lengths, 0
    for last in range(lengths.size):
        if last + 1 < lengths.size and markov.gap_source[last + 1] == markov.gap_source[last]:
            continue
        for k in range(len(square)):
            for m in range(len(square)):
                square[k, m] = markov.transition[markov.gap_source[last], k, m]
                for g in range(first, last + 1):
                    markov.powers[g, k, m] = square[k, m] if lengths[g] & 1 else (1.0 if k == m else 0.0)
        bit = 2
        while bit <= lengths[last]:
            _multiply(square, square, scratch)
            for g in range(first, last + 1):
                if lengths[g] & bit:
                    _multiply(markov.powers[g], square, scratch)
            bit *= 2
        first = last + 1


@kernel
def filter_states(markov: Markov, odds: np.ndarray) -> bool:
    """Fill the beliefs given the rows so far, and the evidence. Return whether the rows are possible at all."""
    load_powers(markov)
    possible = True
    for t in range(markov.row.size):
        belief, row = markov.belief[t], markov.row[t]
        if markov.gap[t] == NEW_SERIES:
            for k in range(belief.size):
                belief[k] = markov.initial[markov.source[t], k]
        else:
            advance(markov.belief[t - 1], markov.powers[markov.gap[t]], belief)
        total = 1.0
        if row != NO_ROW:
            total = 0.0
            for k in range(belief.size):
                total += belief[k] * odds[k, row]
            if total > 0.0:
                for k in range(belief.size):
                    belief[k] *= odds[k, row] / total
        markov.evidence[t] = total
        possible &= total > 0.0
    return possible


@inner
def _pick(weights: np.ndarray, level: float) -> int:
    total = 0.0
    for k in range(weights.size):
        total += weights[k]
    rest, last = level * total, 0
    for k in range(weights.size):
        if weights[k] > 0.0:
            rest, last = rest - weights[k], k
            if rest <= 0.0:
                break
    return last


@kernel
def draw_states(markov: Markov, stream: np.ndarray) -> None:
    """Backwards from filtered beliefs: a joint draw given all the rows."""
    nodes, weights = markov.row.size, markov.scratch[0, 0]
    for t in range(nodes - 1, -1, -1):
        gap = markov.gap[t + 1] if t + 1 < nodes else NEW_SERIES
        for k in range(weights.size):
            onward = 1.0 if gap == NEW_SERIES else markov.powers[gap, k, markov.states[t + 1]]
            weights[k] = markov.belief[t, k] * onward
        markov.states[t] = _pick(weights, uniform(stream))


@kernel
def smooth_states(markov: Markov, initial_gradient: np.ndarray, power_gradient: np.ndarray, odds: np.ndarray) -> None:
    """Turn filtered beliefs into those given all the rows, and add the derivatives of log L in δ and A."""
    nodes, count = markov.belief.shape
    message = markov.scratch[0, 0]  # β
    ahead = markov.scratch[1, 0]  # b
    for t in range(nodes - 1, -1, -1):
        gap = markov.gap[t + 1] if t + 1 < nodes else NEW_SERIES
        for k in range(count):
            message[k] = 1.0
            if gap != NEW_SERIES:
                message[k] = 0.0
                for m in range(count):
                    message[k] += markov.powers[gap, k, m] * ahead[m]
                    power_gradient[gap, k, m] += markov.belief[t, k] * ahead[m]
        for k in range(count):
            markov.belief[t, k] *= message[k]
            ahead[k] = message[k] * (1.0 if markov.row[t] == NO_ROW else odds[k, markov.row[t]]) / markov.evidence[t]
            ahead[k] = min(ahead[k], 1e300)  # a state that cannot be reached may suit the rows without limit
            if markov.gap[t] == NEW_SERIES:
                initial_gradient[markov.source[t], k] += ahead[k]
