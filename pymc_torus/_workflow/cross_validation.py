"""Several models, scored on the same held-out cells."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.crps import crps
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._circle import wrap
from pymc_torus._kinds.registry import likelihoods_of
from pymc_torus._models.build import build_model
from pymc_torus._models.spec import FAMILIES
from pymc_torus._models.table import as_table
from pymc_torus._sampling.convergence import ConvergenceWarning
from pymc_torus._workflow.sample import sample
from pymc_torus._workflow.tasks import run_tasks

Builder = Callable[[pd.DataFrame], pm.Model]
_ROUNDING = 1e-9


def _as_builder(model: Any) -> Builder:
    if callable(model):
        return model
    if isinstance(model, Mapping):
        return partial(build_model, **model)
    if model in FAMILIES:
        return partial(build_model, family=model)
    raise ValueError(
        "Each model must be 'tpn', 'ctpn', a dict of build_model's arguments, or a function from a table of angles "
        "to a pm.Model."
    )


def _score_fold(
    builder: Builder, table: pd.DataFrame, held: np.ndarray, distance: Any, seed: int, options: dict[str, Any]
) -> tuple[np.ndarray, list[str]]:
    """The held cells' scores, and any doubts about convergence. Axes are scored by their doubled angles."""
    defaults: dict[str, Any] = {"chains": 2, "cores": 1, "progressbar": False, "check_fit": False}
    training = table.mask(held)
    model = builder(training)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        idata = sample(
            model=model,
            random_seed=seed,
            **(defaults | options),
        )
    fitted = Fitted(idata, model)
    likelihood = fitted.likelihood(None)
    observed, whole = fitted.observed(likelihood).values, table * fitted.multiples(likelihood)
    same_gaps = np.array_equal(np.isnan(observed), training.isna())
    if not same_gaps or (np.abs(wrap(observed - whole.to_numpy())) > _ROUNDING).any():
        raise ValueError("Each model must observe the table it is given, in which the held-out cells are missing.")
    tables = likelihood.predict_held_out(fitted.draws, whole, held, np.random.default_rng(seed))
    draws = wrap([drawn[held] for drawn in tables])
    doubts = [str(warning.message) for warning in caught if warning.category is ConvergenceWarning]
    return crps(whole.to_numpy()[held], draws, distance), doubts


def _folds(table: pd.DataFrame, builders: Sequence[Builder], folds: Any, rng: np.random.Generator) -> list[np.ndarray]:
    """All models get the same folds, so if one of them models time, its folds serve."""
    seen = table.notna().to_numpy()
    likelihoods = [likelihood for builder in builders for likelihood in likelihoods_of(builder(table))]
    if not likelihoods:
        raise ValueError("The models have no observed TPN or CTPN.")
    if isinstance(folds, int | np.integer):
        if not 2 <= folds <= seen.sum():
            raise ValueError(f"folds must be between 2 and the {seen.sum()} observed cells, not {folds}.")
        return max(likelihoods, key=lambda likelihood: likelihood.models_time).folds(int(folds), rng)
    masks = np.asarray(folds)
    if masks.dtype != bool or masks.shape[-2:] != seen.shape:
        raise ValueError(f"folds must be a number, or one or more boolean masks of shape {seen.shape}.")
    masks = masks.reshape(-1, *seen.shape) & seen
    if (masks.sum(axis=0) > 1).any() or not masks.any(axis=(1, 2)).all():
        raise ValueError("Each fold must hold out some observed cells, and no cell may be in two folds.")
    return list(masks)


def _standard_error(scores: pd.Series) -> float:
    """Of the mean. The cells of a row are dependent, so rows are the units."""
    totals = (scores - scores.mean()).groupby(level=0).sum()
    return np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / len(scores) if len(totals) > 1 else np.nan


def cross_validate(
    angles: Any,
    models: Sequence[str] | Mapping[str, str | Mapping[str, Any] | Builder] = ("tpn", "ctpn"),
    *,
    folds: Any = 10,
    distance: Literal["cosine", "arc"] = "cosine",
    pointwise: bool = False,
    executor: Executor | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    **kwargs: Any,
) -> pd.DataFrame:
    """Compare models by the CRPS of held-out cells, predicted from the other angles of their rows.

    Every model is fitted to the same folds, so differences are paired.

    Parameters
    ----------
    angles : DataFrame or array_like, shape (rows, angles)
        Radians, NaN where missing.
    models : list of str, or dict
        Families for :func:`build_model`, or names mapped to families, to dicts of its arguments, or to functions
        that take the table, with a fold's cells missing, and return a ``pm.Model``.
    folds : int, or boolean array_like of shape (rows, angles) or (folds, rows, angles)
        Split the observed cells at random into so many folds, or hold out the cells marked. With more folds
        than angles, the cells of a row go to different folds. If any model is serial, folds are stretches of time.
    distance : {"cosine", "arc"}
        As for :func:`crps`.
    pointwise : bool
        Return each cell's scores instead, indexed by row position and angle.
    executor : concurrent.futures.Executor, optional
        Runs the fits, such as a Dask client's ``get_executor()``. The result does not depend on it.
    random_seed : int or Generator, optional
    progressbar : bool
    **kwargs
        Passed to :func:`sample`. By default each fit runs two chains on one core.

    Returns
    -------
    DataFrame
        A row for each model, the best first: its mean ``crps`` with standard error ``se``, and its
        ``difference`` from the best with standard error ``difference_se``.

    Examples
    --------
    >>> tor.cross_validate(angles, ["tpn", "ctpn"], folds=5, random_seed=1)
    """
    table, rng = as_table(angles), np.random.default_rng(random_seed)
    names = [models] if isinstance(models, str) else models
    given = models if isinstance(models, Mapping) else {name: name for name in names}
    builders = {name: _as_builder(model) for name, model in given.items()}
    crps(0.0, [0.0], distance)  # a bad argument should fail before the fits, not after
    masks = _folds(table, list(builders.values()), folds, rng)
    seeds = rng.integers(2**31, size=len(masks)).tolist()
    keys = [(name, k) for name in builders for k in range(len(masks))]
    tasks = [(builders[name], table, masks[k], distance, seeds[k], kwargs) for name, k in keys]

    scores = {name: np.full(table.shape, np.nan) for name in builders}
    for (name, k), (values, doubts) in zip(keys, run_tasks(_score_fold, tasks, executor, progressbar), strict=True):
        scores[name][masks[k]] = values
        for doubt in doubts:
            warnings.warn(f"Model {name!r}, fold {k}: {doubt}", ConvergenceWarning, stacklevel=2)
    held = np.any(masks, axis=0)
    rows, columns = np.nonzero(held)
    index = pd.MultiIndex.from_arrays([rows, table.columns[columns]], names=["row", "angle"])
    cells = pd.DataFrame({name: values[held] for name, values in scores.items()}, index=index)
    if pointwise:
        return cells
    differences = cells.sub(cells[cells.mean().idxmin()], axis=0)
    result = {"crps": cells.mean(), "se": cells.apply(_standard_error)}
    result |= {"difference": differences.mean(), "difference_se": differences.apply(_standard_error)}
    return pd.DataFrame(result).sort_values("crps")
