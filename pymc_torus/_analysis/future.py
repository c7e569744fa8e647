"""The covariates of the rows that a forecast draws, for a model with a formula."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._table.covariates import PERIODS, Covariate, as_numbers, dates_of, level_keys, time_in_cycle
from pymc_torus._table.observations import Observations


def past_and_future(
    likelihood: Likelihood, history: Observations | None, steps: int, series: Any
) -> tuple[Observations | None, Observations, Any]:
    """The history, or None for the fitted rows; its rows and then the coming ones; and the series that goes on.

    Cycles and trends follow from the clock, and what never changes within a series stays as it is. Any other covariate
    must be given, by rows with no angles at the end of the history.
    """
    schema = likelihood.schema
    needed = [
        own.name for own in schema.covariates if not (_follows_the_clock(own, likelihood) or _lasts(own, likelihood))
    ]
    given = None
    if needed:
        history, given, series = _split(likelihood, history, steps, series, needed)
    past, clock = likelihood.table if history is None else history, likelihood.clock(history)
    times, last = clock.coming(steps, series), clock.order[clock.span(series)][-1]
    if given is not None:
        _check_follows(given, times)
    coming = past.take(np.full(steps, last)).covariates if given is None else given.covariates
    for covariate in schema.covariates:
        if _follows_the_clock(covariate, likelihood):
            name = covariate.name
            coming[name] = time_in_cycle(name, times) if name in PERIODS else as_numbers(name, pd.Series(times))
    both = past.take(np.append(np.arange(len(past)), np.full(steps, last)))
    return history, replace(both, covariates=pd.concat([past.covariates, coming], ignore_index=True)), series


def _follows_the_clock(covariate: Covariate, likelihood: Likelihood) -> bool:
    return covariate.name in PERIODS or (covariate.name == str(likelihood.schema.time) and covariate.role == "number")


def _lasts(covariate: Covariate, likelihood: Likelihood) -> bool:
    """Whether it is the same all through each of the fitted series, as an animal's sex is."""
    rows = likelihood.table
    if rows.index.nlevels < 2:
        return False
    keys = pd.Series(level_keys(rows.covariates[covariate.name]))
    return bool((keys.groupby(rows.index.codes[0]).nunique() == 1).all())


def _split(
    likelihood: Likelihood, history: Observations | None, steps: int, series: Any, needed: list[str]
) -> tuple[Observations | None, Observations, Any]:
    """The history less its coming rows, the first ``steps`` of those, and their series."""
    coming = np.zeros(0, dtype=int)
    if history is not None:
        clock = likelihood.clock(history)
        rows = clock.order[clock.span(series)]
        known = np.flatnonzero(~np.isnan(history.explained[rows]).all(axis=1))
        past, coming = np.split(rows, [known.max(initial=-1) + 1])
    if history is None or len(coming) < steps:
        raise ValueError(
            f"A forecast needs {', '.join(needed)} for each of the {steps} coming rows, but has them for "
            f"{len(coming)}. Give a history that ends in those rows, with their covariates and no angles. To go on "
            "from the fitted table, those rows alone are enough."
        )
    if history.index.nlevels == 2:
        series = history.index[rows[0]][0]
    before = history.take(past) if past.size else None
    if before is not None and history.is_unlabelled:
        before = replace(before, index=pd.RangeIndex(len(before)))
    return before, history.take(coming[:steps]), series


def _check_follows(given: Observations, times: pd.Index) -> None:
    """Rows with dates must be the very next ones, to within the wandering that a clock allows."""
    own, wanted = dates_of(given.index), dates_of(times)
    if own is None or wanted is None:
        return
    slack = (wanted[1] - wanted[0]) / 2 if len(wanted) > 1 else pd.Timedelta(minutes=5)
    if (wrong := abs(own - wanted) > slack).any():
        raise ValueError(
            f"The forecast needs the covariates of {times[wrong.argmax()]}, but the row in that place is of "
            f"{own[wrong.argmax()]}. Give a row for each step after the last known angle."
        )
