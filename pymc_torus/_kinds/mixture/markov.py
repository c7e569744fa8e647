"""An observed hidden Markov model."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._clock import FIRST, Clock
from pymc_torus._distributions.hidden_markov import HiddenMarkovRV
from pymc_torus._distributions.markov_chain import stationary
from pymc_torus._kernels.mixture.markov import NO_ROW, Markov, draw_states, filter_states, new_markov, smooth_states
from pymc_torus._kernels.mixture.weights import Weights, new_weights
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kinds.covariates import check_rows, through_the_future
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.folds import stretches_of_time
from pymc_torus._kinds.linear import LinearColumns, LinearFiller
from pymc_torus._kinds.mixture.components import can_batch, rewrite_batches
from pymc_torus._kinds.mixture.densities import as_odds, draw_labels
from pymc_torus._kinds.mixture.evaluated import Evaluated
from pymc_torus._kinds.mixture.filling import Filler
from pymc_torus._kinds.mixture.likelihood import MixtureRows
from pymc_torus._kinds.mixture.number import describe_dwelling
from pymc_torus._table.observations import Observations

# The sampler draws the states in a gap of up to this many steps, which keeps the transitions conjugate. It integrates
# over a longer one, where made-up transitions would outweigh the real.
_SHORT_GAP = 4
# In nats. It is wide, since the rows on either side may favour a state that a row alone would not.
_MARGIN = 30.0
_CORES = (2, 1)  # the axes of a transition matrix and of an initial distribution, after any over the rows


def _sampler_nodes(clock: Clock, order: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's row in the layout, the steps to it, and its source.

    ``order`` lists the table's rows that have a cell, and ``source`` is in time order. An empty row is part of a gap,
    unless the next row has another matrix.
    """
    row = np.full(clock.order.size, NO_ROW)
    row[order] = np.arange(order.size)
    row, is_first = row[clock.order], clock.steps == FIRST
    kept = (row != NO_ROW) | is_first | np.append((np.diff(source) != 0) & ~is_first[1:], False)
    steps = np.where(is_first[kept], FIRST, np.diff(np.cumsum(clock.steps)[kept], prepend=0))
    copies = np.where((steps > 1) & (steps <= _SHORT_GAP), steps, 1)
    nodes = np.full(copies.sum(), NO_ROW)
    nodes[np.cumsum(copies) - 1] = row[kept]
    return nodes, np.repeat(steps // copies, copies), np.repeat(source[kept], copies)


class HiddenMarkovRows(MixtureRows):
    models_time = True
    noun = "state"
    _vector_count = 2

    @staticmethod
    def matches(model: pm.Model, rv: TensorVariable) -> bool:
        return isinstance(rv.owner.op, HiddenMarkovRV) and can_batch(rv.owner.inputs[3:])

    @cached_property
    def weight(self) -> TensorVariable:
        """Where the transitions vary, the shares that a row's would lead to in the long run, if there are such."""
        transition, initial = self.vectors
        if transition.ndim == 2:
            return initial
        shares = stationary(transition)
        return pt.where(pt.isnan(shares), initial, shares)

    def _sampled_vectors(self) -> list[TensorVariable]:
        (transition, initial), clock = self.vectors, self.clock()
        check_rows(_by_row(self.vectors), clock.order.size)
        return [transition, initial[clock.order[clock.steps == FIRST]] if initial.ndim > 1 else initial]

    def _lay_out_labels(self, slots: Sequence[np.ndarray], order: np.ndarray) -> tuple[Weights, Markov]:
        """Rows whose matrices are the same slots share them, so a Dirichlet prior stays conjugate."""
        clock, count = self.clock(), self.count
        is_first, source = clock.steps == FIRST, np.zeros(clock.order.size, dtype=np.int64)
        matrices = slots[0][None]
        if slots[0].ndim > 2:
            matrices, which = np.unique(slots[0], axis=0, return_inverse=True)
            source = which.ravel()[clock.order]
        initials, which = np.unique(slots[1].reshape(-1, count), axis=0, return_inverse=True)
        source[is_first] = which.ravel()
        nodes, steps, source = _sampler_nodes(clock, order, source)
        markov = new_markov(nodes, steps, count, source, len(matrices), len(initials))
        return new_weights(np.vstack([*matrices, initials]), order[:0]), markov

    def notes(self, draws: Draws) -> list[str]:
        return [*super().notes(draws), *describe_dwelling(self, draws)]

    def _filter(
        self, draws: Draws, evaluated: Evaluated, markov: Markov, *, precise: bool = False
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Filter ``markov`` under each draw in turn, and give the draw, its odds and their log scales."""
        for draw in draws:
            markov.transition[:], markov.initial[:] = evaluated.load(draw)
            odds, scales = as_odds(evaluated.log_densities(np.zeros((self.count, 1)), _MARGIN, precise=precise))
            # No state is ruled out, or a forbidden transition could leave none.
            odds = np.maximum(odds, np.finfo(float).tiny ** 0.5)
            filter_states(markov, odds)
            yield draw, odds, scales

    def _new_chain(self, nodes: np.ndarray, steps: np.ndarray, rows: np.ndarray, length: int) -> Markov:
        """``rows`` gives each node's place among the ``length`` rows over which the vectors may vary."""
        if not _by_row(self.vectors):
            return new_markov(nodes, steps, self.count)
        return new_markov(nodes, steps, self.count, rows, length, length)

    def _chain_of(self, draws: Draws, table: Observations | None) -> Markov:
        clock = self.clock(table)
        check_rows(draws.symbolic(_by_row(self.vectors)), clock.order.size)
        return self._new_chain(clock.order, clock.steps, clock.order, clock.order.size)

    def _evaluated(self, draws: Draws, table: Observations | None) -> Evaluated:
        return self.evaluate(draws, self.values(table), self.vectors, self.linear_in(draws, table))

    def log_densities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        markov = self._chain_of(draws, table)
        rank = np.argsort(markov.row)
        evaluated = self._evaluated(draws, table)
        for _, _, scales in self._filter(draws, evaluated, markov, precise=True):
            yield scales + np.log(markov.evidence[rank])

    def log_likelihood(self, draws: Draws) -> Iterator[np.ndarray]:
        """Each row given all the others, which is what leaving one out by importance sampling needs."""
        markov = self._chain_of(draws, None)
        evaluated = self._evaluated(draws, None)
        for _, odds, scales in self._filter(draws, evaluated, markov, precise=True):
            yield scales - np.log((_smoothed(markov, odds) / odds.T).sum(axis=1))

    def _probabilities(self, draws: Draws, table: Observations | None) -> Iterator[np.ndarray]:
        markov = self._chain_of(draws, table)
        for _, odds, _ in self._filter(draws, self._evaluated(draws, table), markov):
            yield _smoothed(markov, odds)

    def _draw_labels(
        self,
        draws: Draws,
        table: Observations | None,
        angles: np.ndarray,
        linear: LinearColumns | None,
        rng: np.random.Generator,
    ) -> Iterator[tuple[int, np.ndarray]]:
        markov, stream = self._chain_of(draws, table), new_stream(rng)
        rank = np.argsort(markov.row)
        for draw, _, _ in self._filter(draws, self.evaluate(draws, angles, self.vectors, linear), markov):
            draw_states(markov, stream)
            yield draw, markov.states[rank]

    def folds(self, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        return stretches_of_time(~np.isnan(self.observed()), self.clock().order, count)

    def predict_held_out(
        self, draws: Draws, whole: Observations, held: np.ndarray, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Each held cell is forecast from the true rows before it, and the rest of its own."""
        markov, stream, angles = self._chain_of(draws, None), new_stream(rng), whole.angles
        rank, rows = np.argsort(markov.row), np.asarray(held.any(axis=1))
        batches, vectors = rewrite_batches(self.batches, self.vectors, draws.symbolic)
        linear = self.linear_in(draws, whole)
        rest = Evaluated(draws, batches, [], np.where(rows[:, None] & ~held, angles, np.nan), linear)
        filler = Filler(draws, batches, np.where(held, np.nan, angles))
        for draw, odds, _ in self._filter(draws, Evaluated(draws, batches, vectors, angles, linear), markov):
            rest.load(draw)
            own, _ = as_odds(rest.log_densities(np.zeros((self.count, 1)), _MARGIN))
            yield filler(draw, draw_labels(markov.belief[rank].T / odds * own, rng), stream)

    def forecast(
        self, draws: Draws, steps: int, history: Observations | None, rng: np.random.Generator, series: Any = None
    ) -> tuple[np.ndarray, pd.Index]:
        clock, angles = self.clock(history), self.values(history)
        span = clock.span(series)
        rows = clock.order[span]
        batches, vectors = rewrite_batches(self.batches, self.vectors, draws.symbolic)
        future = (len(angles), steps, draws.fitted_data, history is None)
        batches = [batch._replace(params=[through_the_future(p, *future) for p in batch.params]) for batch in batches]
        vectors = [
            through_the_future(x, *future) if x.ndim > core else x for x, core in zip(vectors, _CORES, strict=True)
        ]
        linear = self.linear.rewritten(draws.symbolic)
        linear = linear.with_params([through_the_future(x, *future) for x in linear.params])
        known, ahead = (self.table if history is None else history).linear, len(angles) + np.arange(steps)
        linear = linear.with_values(np.vstack([known, np.full((steps, len(linear)), np.nan)]))
        past = Evaluated(draws, [b.take_rows(rows) for b in batches], vectors, angles[rows], linear.take_rows(rows))
        coming = [batch.take_rows(ahead) for batch in batches]
        fill_linear = LinearFiller(draws, linear.take_rows(ahead), self.count)
        filler = Filler(draws, coming, np.full((steps, angles.shape[1]), np.nan))

        nodes = np.append(np.arange(rows.size), np.full(steps, NO_ROW))
        gaps = np.append(clock.steps[span], np.ones(steps, dtype=np.int64))
        markov = self._new_chain(nodes, gaps, np.append(rows, ahead), len(angles) + steps)
        stream, tables = new_stream(rng), []
        for draw, _, _ in self._filter(draws, past, markov):
            draw_states(markov, stream)
            labels = markov.states[-steps:]
            tables.append(np.hstack([filler(draw, labels, stream), fill_linear(draw, labels, rng)]))
        return np.array(tables), clock.coming(steps, series)


def _by_row(vectors: Sequence[TensorVariable]) -> list[TensorVariable]:
    """Those of the transition matrix and the initial distribution that have an axis over the rows."""
    return [x for x, core in zip(vectors, _CORES, strict=True) if x.ndim > core]


def _smoothed(markov: Markov, odds: np.ndarray) -> np.ndarray:
    """The filtered chain's beliefs given all the rows, in the table's order."""
    smooth_states(markov, np.zeros(markov.initial.shape), np.zeros(markov.powers.shape), odds)
    return markov.belief[np.argsort(markov.row)]
