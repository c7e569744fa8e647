"""Scores and draws of the linear columns of a model with no components.

Such a model is that of the angles, times that of the linear columns given the angles. So the angles are drawn first, by
their own kind. A kind with components does both together, and these functions leave its results as they are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._clock import FIRST, Clock
from pymc_torus._kinds.covariates import through_the_future
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.linear import LinearColumns, LinearFiller
from pymc_torus._table.observations import Observations


def _is_apart(likelihood: Likelihood) -> bool:
    return bool(likelihood.linear) and not likelihood.has_components


def _clock(likelihood: Likelihood, table: Observations | None) -> Clock:
    return likelihood.clock(table) if likelihood.models_time else Clock.regular(len(likelihood.values(table)))


def with_linear_scores(
    likelihood: Likelihood, draws: Draws, table: Observations | None, scores: Iterable[np.ndarray]
) -> Iterable[np.ndarray]:
    """The joint log densities of the rows, from their kind's ``scores``."""
    if not _is_apart(likelihood):
        return scores
    function = draws.function([likelihood.linear_in(draws, table).log_densities(_clock(likelihood, table))])
    return (own + function(draw)[0] for draw, own in zip(draws.numbers, scores, strict=True))


def with_linear_values(
    fitted: Fitted,
    likelihood: Likelihood,
    draws: Draws,
    table: Observations | None,
    tables: Iterable[np.ndarray],
    rng: np.random.Generator,
) -> Iterable[np.ndarray]:
    """Whole rows, the angles and then the linear columns, from the ``tables`` that their kind has completed."""
    if not _is_apart(likelihood):
        return tables
    rows = likelihood.table if table is None else table
    return _fill(
        fitted, likelihood, draws, likelihood.linear_in(draws, table), rows, _clock(likelihood, table), tables, rng
    )


def replicate_linear(fitted: Fitted, likelihood: Likelihood, draws: Draws, rng: np.random.Generator) -> np.ndarray:
    """(draws, fitted rows, linear columns), drawn afresh. With no components they are given the data's own angles."""
    rows = likelihood.table
    if likelihood.has_components:
        tables = likelihood.replicate_with_linear(draws, rng)
    else:
        blank, angles = likelihood.linear_in(draws, None).blank(len(rows)), [rows.angles] * len(draws)
        tables = _fill(fitted, likelihood, draws, blank, rows, _clock(likelihood, None), angles, rng)
    return np.array([table[:, rows.angles.shape[1] :] for table in tables])


def _fill(
    fitted: Fitted,
    likelihood: Likelihood,
    draws: Draws,
    linear: LinearColumns,
    rows: Observations,
    clock: Clock,
    tables: Iterable[np.ndarray],
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """A row with an unknown value takes the harmonics of its drawn angles. Any other stays as it was in the fit."""
    design, is_open = fitted.design(likelihood), np.isnan(linear.values).any(axis=1, keepdims=True)
    is_drawn = is_open & np.isnan(rows.angles)
    effects = design.effects_of_angles(rows.schema) if design and is_drawn.any() else []
    inputs = {e.data_name: pt.tensor(shape=design.matrix(e, rows).shape) for e in effects if design}
    replaced = {var: inputs[var.name] for var in graph_inputs(linear.params) if var.name in inputs}
    filler = LinearFiller(draws, linear.with_params(clone_replace(linear.params, replaced)), 1, *inputs.values())
    for draw, angles, labels in zip(draws.numbers, tables, repeat(np.zeros(len(rows), dtype=np.int64))):
        drawn = rows.with_angles(np.where(is_drawn, angles, rows.angles))
        matrices = [design.matrix(effect, drawn) for effect in effects if design]
        yield np.hstack([angles, filler(draw, labels, rng, clock, *matrices)])


def with_linear_forecast(
    fitted: Fitted,
    likelihood: Likelihood,
    history: Observations | None,
    through: Observations | None,
    series: object,
    future: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """``future`` is (draws, steps, angles). ``through`` has a formula's past and coming covariates."""
    if not _is_apart(likelihood):
        return future
    past, clock = likelihood.table if history is None else history, likelihood.clock(history)
    span, steps = clock.span(series), future.shape[1]
    order = clock.order[span]
    # The scores are a Markov chain, so nothing counts before each column's last known value.
    first = min(np.flatnonzero(~np.isnan(own)).max(initial=0) for own in past.linear[order].T)
    chosen, known = np.append(order[first:], len(past) + np.arange(steps)), order.size - first
    rows = past.take(np.minimum(chosen, len(past) - 1)) if through is None else through.take(chosen)
    rows.angles[known:] = rows.linear[known:] = np.nan
    if fitted.design(likelihood) is None:
        draws, ahead = fitted.draws, (len(past), steps, fitted.draws.fitted_data, history is None)
        linear = likelihood.linear.rewritten(draws.symbolic).blank(len(past) + steps)
        linear = linear.with_params([through_the_future(x, *ahead) for x in linear.params]).take_rows(chosen)
        linear = linear.with_values(rows.linear)
    else:
        draws = fitted.draws_for(likelihood, rows, rng)
        linear = likelihood.linear_in(draws, rows)
    gaps = np.concatenate([[FIRST], clock.steps[span][first + 1 :], np.ones(steps, dtype=np.int64)])
    tables = (np.vstack([rows.angles[:known], angles]) for angles in future)
    own_clock = replace(Clock.regular(len(rows)), steps=gaps)
    return np.array([own[known:] for own in _fill(fitted, likelihood, draws, linear, rows, own_clock, tables, rng)])
