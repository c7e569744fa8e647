"""Filtering, smoothing and drawing the states of a Markov chain. It knows the rows only by their odds, (K, rows).

A node is a time at which the state is kept. It may have a row, or none. The chain reaches a node from the one before
it by some power of the transition matrix, so a gap costs the logarithm of its length.
"""

from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import uniform

NO_ROW = -1
FIRST = -1  # in place of a gap, at the first node of a series


class Markov(NamedTuple):
    row: np.ndarray  # (nodes,) which column of the odds each has, or NO_ROW
    gap: np.ndarray  # (nodes,) an index into lengths, or FIRST
    lengths: np.ndarray  # the distinct numbers of steps between nodes; the first is 1
    long_nodes: np.ndarray  # those reached by more than one step
    initial: np.ndarray  # (K,) the caller fills these two
    transition: np.ndarray  # (K, K)
    powers: np.ndarray  # (lengths, K, K)
    scratch: np.ndarray  # (2, K, K)
    belief: np.ndarray  # (nodes, K) the states' probabilities, filtered or smoothed
    evidence: np.ndarray  # (nodes,) the mean odds of each row, given those before it
    states: np.ndarray  # (nodes,)


def new_markov(row: np.ndarray, steps: np.ndarray, count: int) -> Markov:
    """``steps`` lead to each node from the one before it, and are 0 where a series starts."""
    lengths = np.union1d(steps[steps > 0], [1]).astype(np.int64)
    return Markov(
        row=np.array(row, dtype=np.int64),
        gap=np.where(steps > 0, np.searchsorted(lengths, steps), FIRST).astype(np.int64),
        lengths=lengths,
        long_nodes=np.flatnonzero(steps > 1),
        initial=np.zeros(count),
        transition=np.zeros((count, count)),
        powers=np.zeros((lengths.size, count, count)),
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
    """By repeated squaring."""
    square, scratch, count = markov.scratch[0], markov.scratch[1], markov.initial.size
    for k in range(count):
        for m in range(count):
            square[k, m] = markov.powers[0, k, m] = markov.transition[k, m]
            for g in range(1, markov.lengths.size):
                markov.powers[g, k, m] = square[k, m] if markov.lengths[g] & 1 else (1.0 if k == m else 0.0)
    bit = 2
    while bit <= markov.lengths[-1]:
        _multiply(square, square, scratch)
        for g in range(1, markov.lengths.size):
            if markov.lengths[g] & bit:
                _multiply(markov.powers[g], square, scratch)
        bit *= 2


@kernel
def filter_states(markov: Markov, odds: np.ndarray) -> bool:
    """Fill the beliefs given the rows so far, and the evidence. Return whether the rows are possible at all."""
    load_powers(markov)
    possible = True
    for t in range(markov.row.size):
        belief, row = markov.belief[t], markov.row[t]
        if markov.gap[t] == FIRST:
            for k in range(belief.size):
                belief[k] = markov.initial[k]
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
        gap = markov.gap[t + 1] if t + 1 < nodes else FIRST
        for k in range(weights.size):
            weights[k] = markov.belief[t, k] * (1.0 if gap == FIRST else markov.powers[gap, k, markov.states[t + 1]])
        markov.states[t] = _pick(weights, uniform(stream))


@kernel
def smooth_states(markov: Markov, by_initial: np.ndarray, by_powers: np.ndarray, odds: np.ndarray) -> None:
    """Turn filtered beliefs into those given all the rows, and add the log likelihood's derivatives."""
    nodes, count = markov.row.size, markov.initial.size
    message = markov.scratch[0, 0]  # the later rows' odds given this node's state, over their evidence
    ahead = markov.scratch[1, 0]  # the same with this node's row
    for t in range(nodes - 1, -1, -1):
        gap = markov.gap[t + 1] if t + 1 < nodes else FIRST
        for k in range(count):
            message[k] = 1.0
            if gap != FIRST:
                message[k] = 0.0
                for m in range(count):
                    message[k] += markov.powers[gap, k, m] * ahead[m]
                    by_powers[gap, k, m] += markov.belief[t, k] * ahead[m]
        for k in range(count):
            markov.belief[t, k] *= message[k]
            ahead[k] = message[k] * (1.0 if markov.row[t] == NO_ROW else odds[k, markov.row[t]]) / markov.evidence[t]
            ahead[k] = min(ahead[k], 1e300)  # a state that cannot be reached may suit the rows without limit
            if markov.gap[t] == FIRST:
                by_initial[k] += ahead[k]
