"""The labels' own likelihood. Each label is a draw from one of some probability vectors on the tape.

A mixture has one vector, or one for each distinct row of covariates. A Markov chain has one for each row of each of its
distinct transition matrices, and then its initial distributions. If n_vk labels k were drawn from the vector p_v,

    log P(labels) = Σ n_vk log p_vk + Σ log Γ^g(s_{t−1}, s_t),

where the second sum is over the gaps of g > 1 steps. Without it a Dirichlet prior on p_v is conjugate.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.mixture.markov import NEW_SERIES, Markov, advance, load_powers
from pymc_torus._kernels.runtime.jit import inner, kernel

_SUM_TOLERANCE = 1e-5  # that of pm.Mixture


class Weights(NamedTuple):
    slots: np.ndarray  # (vectors, K)
    vector_of: np.ndarray  # (rows,) in a mixture
    counts: np.ndarray  # (vectors, K) of the labels drawn from each


def new_weights(slots: np.ndarray, vector_of: np.ndarray) -> Weights:
    return Weights(np.array(slots, np.uint32, order="C"), np.array(vector_of, np.int64), np.zeros(slots.shape))


@kernel
def load_transitions(weights: Weights, values: np.ndarray, markov: Markov) -> None:
    matrices, count, _ = markov.transition.shape
    for v in range(matrices):
        for k in range(count):
            for m in range(count):
                markov.transition[v, k, m] = values[weights.slots[v * count + k, m]]
    for v in range(len(markov.initial)):
        for k in range(count):
            markov.initial[v, k] = values[weights.slots[matrices * count + v, k]]


@inner
def count_labels(weights: Weights, labels: np.ndarray, markov: Markov) -> None:
    """Moves over a long gap are not counted."""
    counts, states = weights.counts, markov.states
    for v in range(len(counts)):
        for k in range(counts.shape[1]):
            counts[v, k] = 0.0
    for i in range(weights.vector_of.size):
        counts[weights.vector_of[i], labels[i]] += 1.0
    for t in range(states.size):
        if markov.gap[t] == NEW_SERIES:
            counts[len(counts) - len(markov.initial) + markov.source[t], states[t]] += 1.0
        elif markov.lengths[markov.gap[t]] == 1:
            counts[markov.source[t] * counts.shape[1] + states[t - 1], states[t]] += 1.0


@inner
def log_probability(weights: Weights, markov: Markov, values: np.ndarray, adjoint: np.ndarray) -> float:
    """Of the labels, or −inf unless the vectors are probabilities.

    The gradient leaves out the moves over long gaps. Hamiltonian Monte Carlo stays exact with any such approximation.
    """
    total = 0.0
    for v in range(len(weights.slots)):
        mass = 0.0
        for k in range(weights.slots.shape[1]):
            slot, count = weights.slots[v, k], weights.counts[v, k]
            mass += values[slot] if values[slot] >= 0.0 else np.nan
            if count:
                total += count * math.log(values[slot])
                adjoint[slot] += count / values[slot]
        if not abs(mass - 1.0) <= _SUM_TOLERANCE:
            return -np.inf
    if markov.long_nodes.size:
        load_transitions(weights, values, markov)
        load_powers(markov)
        for t in markov.long_nodes:
            total += math.log(markov.powers[markov.gap[t], markov.states[t - 1], markov.states[t]])
    return total


@inner
def find_largest_shares(weights: Weights, markov: Markov, values: np.ndarray, out: np.ndarray) -> None:
    """Each component's largest weight in any row. A loaded chain of one matrix is run for as many steps as states."""
    for k in range(out.size):
        out[k] = 0.0
    if not markov.row.size or len(weights.slots) > out.size + 1:
        for v in range(len(weights.slots)):
            for k in range(out.size):
                out[k] = max(out[k], values[weights.slots[v, k]])
        return
    now, then = markov.scratch[0, 0], markov.scratch[1, 0]
    for k in range(out.size):
        now[k] = markov.initial[0, k]
    for _ in range(out.size):
        for k in range(out.size):
            out[k] = max(out[k], now[k])
        advance(now, markov.transition[0], then)
        now, then = then, now
