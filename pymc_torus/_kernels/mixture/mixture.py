"""A mixture or hidden Markov model as one state, and the routines by which the sampler uses it.

Given the labels z and the radii r, the log likelihood is a sum of parts, each of which a move can ask for alone:

    log P(z | weights or transitions) + Σ_k Σ_{i: z_i = k} [log f_k(θ_i, r_i) + s_ki].

f_k is component k's joint density of a row's angles and radii. The score s_ki is whatever else the tape supplies of the
row's log density under that component, and 0 if nothing. Labels are drawn from the odds f_k exp(s_ki), with the radii
held as ``standard.py`` describes: row by row in ``odds.py``, or along the chain in ``markov.py``.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pymc_torus._kernels.mixture.layout import TILE_ROWS, Layout, copy_cells, new_layout
from pymc_torus._kernels.mixture.markov import NO_ROW, Markov, draw_states, filter_states, new_markov
from pymc_torus._kernels.mixture.members import (
    Members,
    group_by_label,
    log_likelihood,
    new_members,
    new_tables,
    refresh_radii,
    size_of,
)
from pymc_torus._kernels.mixture.odds import choose, exponentiate
from pymc_torus._kernels.mixture.standard import Radii, convert, new_radii, score_tile
from pymc_torus._kernels.mixture.weights import (
    Weights,
    count_labels,
    find_largest_shares,
    load_transitions,
    log_probability,
    new_weights,
)
from pymc_torus._kernels.runtime.jit import inner, kernel
from pymc_torus._kernels.runtime.random import fill_uniform, uniform
from pymc_torus._kernels.runtime.routines import call, routine, unpack
from pymc_torus._kernels.target import EVALUATION, REFRESHMENT

# Most sweeps leave out the components that would get less than this many rows in expectation: none joins them and none
# leaves. That is exact, as the choice does not depend on the labels. It spares the cost of a sparse prior's spare ones.
_NEGLIGIBLE_ROWS = 1e-3
_CHANCE_OF_ALL = 1 / 16
_TURN_JITTER = 0.3  # so that no label's arc is out of reach

# A part is the state of a routine for one component, or for the weights: the mixture's address, and which part it is.
PART = numba.types.UniTuple(numba.int64, 2)
WEIGHTS = -1


class Mixture(NamedTuple):
    layout: Layout
    members: Members
    radii: Radii
    weights: Weights
    markov: Markov  # with no nodes, if the labels are independent
    odds: np.ndarray  # (K, rows); this and the rest are workspace
    shares: np.ndarray  # (K,) the weights
    active: np.ndarray  # (K,)
    level: np.ndarray  # (tile,)


def new_mixture(layout: Layout, members: Members, weights: Weights, markov: Markov) -> Mixture:
    count = markov.initial.shape[1]
    scratch = (np.zeros((count, layout.numbers.size)), np.zeros(count), np.zeros(count, bool), np.zeros(TILE_ROWS))
    return Mixture(layout, members, new_radii(layout), weights, markov, *scratch)


def _example() -> Mixture:
    one = np.zeros((1, 1), dtype=np.int64)
    layout, _ = new_layout(np.zeros((1, 1)), one, np.zeros((1, 2, 1, 1)), one, one[None])
    members = new_members(layout, new_tables(layout), [0], 0, 0)
    return new_mixture(layout, members, new_weights(one, one[0]), new_markov(one[0], one[0], 1))


MIXTURE = numba.typeof(_example())


@inner
def _weigh(mixture: Mixture, values: np.ndarray, start: int, size: int, by_model: bool) -> None:
    weights = mixture.weights
    for k in range(mixture.active.size):
        if not mixture.active[k]:
            continue
        odds, share = mixture.odds[k, start:], mixture.shares[k]
        if by_model and len(weights.slots) > 1:
            for i in range(size):
                odds[i] *= values[weights.slots[weights.vector_of[start + i], k]]
        else:
            for i in range(size):
                odds[i] *= share


@inner
def _draw_chain(mixture: Mixture, stream: np.ndarray) -> None:
    markov, labels, active = mixture.markov, mixture.members.labels, mixture.active
    for k in range(active.size):
        odds = mixture.odds[k]
        for i in range(labels.size):
            odds[i] = odds[i] if active[k] and active[labels[i]] else (1.0 if labels[i] == k else 0.0)
    if filter_states(markov, mixture.odds):
        draw_states(markov, stream)
        for t in range(markov.row.size):
            if markov.row[t] != NO_ROW:
                labels[markov.row[t]] = markov.states[t]


@inner
def _draw_labels(mixture: Mixture, values: np.ndarray, stream: np.ndarray, by_model: bool) -> bool:
    layout, active, n = mixture.layout, mixture.active, mixture.layout.numbers.size
    in_time = by_model and mixture.markov.row.size > 0
    for start in range(0, n, TILE_ROWS):
        stop = min(start + TILE_ROWS, n)
        copy_cells(layout.cells, layout.numbers[start:stop], layout.tile.cells)
        for k in range(active.size):
            if active[k] and not score_tile(layout, mixture.radii, values, k, start, mixture.odds[k, start:stop]):
                return False
        level = mixture.level[: stop - start]
        exponentiate(mixture.odds, active, start, level)
        if not in_time:
            _weigh(mixture, values, start, stop - start, by_model)
            fill_uniform(stream, level)
            choose(
                mixture.odds, active, start, level, 0.5 + _TURN_JITTER * (uniform(stream) - 0.5), mixture.members.labels
            )
    if in_time:
        _draw_chain(mixture, stream)
    return True


@kernel
def note_new_labels(state: int) -> None:
    """To be called when anything but these routines has changed the labels, the states or the radii."""
    mixture = unpack(state, MIXTURE)
    group_by_label(mixture.members)
    count_labels(mixture.weights, mixture.members.labels, mixture.markov)


@routine
def refresh(state: int, arguments: int) -> float:
    """Redraw the labels with the radii, then the radii alone.

    A climb, which is not ``thorough``, takes the rows as independent and its weights from ``shares``.
    """
    mixture = unpack(state, MIXTURE)
    layout, members, radii, active = mixture.layout, mixture.members, mixture.radii, mixture.active
    values, stream, thorough = unpack(arguments, REFRESHMENT)
    least = 0.0
    radii.holds_relative[0] = thorough and uniform(stream) < radii.relative_chance[0]
    if thorough:
        if mixture.markov.row.size:
            load_transitions(mixture.weights, values, mixture.markov)
        find_largest_shares(mixture.weights, mixture.markov, values, mixture.shares)
        if uniform(stream) > _CHANCE_OF_ALL:
            least = _NEGLIGIBLE_ROWS / (layout.numbers.size + active.size)
    for k in range(active.size):
        active[k] = mixture.shares[k] > least
        if active[k] and size_of(members, k):
            convert(layout, radii, values, k, members.rows[members.first[k] : members.first[k + 1]], True)
    if not _draw_labels(mixture, values, stream, thorough):
        return -np.inf
    note_new_labels(state)
    total = 0.0
    for k in range(active.size):
        if active[k] and size_of(members, k):
            convert(layout, radii, values, k, members.rows[members.first[k] : members.first[k + 1]], False)
            total += refresh_radii(layout, members, radii.relative, values, k, stream)
    return total


@inner
def _part_density(mixture: Mixture, part: int, values: np.ndarray, adjoint: np.ndarray) -> float:
    if part == WEIGHTS:
        return log_probability(mixture.weights, mixture.markov, values, adjoint)
    return log_likelihood(mixture.layout, mixture.members, mixture.radii.relative, values, adjoint, part)


@routine
def part_density(state: int, arguments: int) -> float:
    address, part = unpack(state, PART)
    _, values, adjoint, _ = unpack(arguments, EVALUATION)
    return _part_density(unpack(address, MIXTURE), part, values, adjoint)


@routine
def density(state: int, arguments: int) -> float:
    mixture, total = unpack(state, MIXTURE), 0.0
    _, values, adjoint, _ = unpack(arguments, EVALUATION)
    for part in range(WEIGHTS, mixture.active.size):
        total += _part_density(mixture, part, values, adjoint)
    return total if math.isfinite(total) else -np.inf


@kernel
def run_refresh(address: int, state: int, values: np.ndarray, stream: np.ndarray, thorough: bool) -> float:
    """Call ``refresh``, which is at ``address``, from Python."""
    return call(address, state, (values, stream, thorough), REFRESHMENT)


@routine
def rescale(state: int, arguments: int) -> float:
    """The radii follow κ, so there are no scales."""
    return 0.0
