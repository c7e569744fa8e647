"""``check``."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_torus._analysis.checks.axial import Axial
from pymc_torus._analysis.checks.direction import Direction
from pymc_torus._analysis.checks.linear import linear_verdicts
from pymc_torus._analysis.checks.pairs import Pairs
from pymc_torus._analysis.checks.serial import Serial, SerialAgainstReplicates
from pymc_torus._analysis.checks.shape import Shape
from pymc_torus._analysis.checks.subject import Subject, Tables
from pymc_torus._analysis.checks.unclear import unclear_sentences
from pymc_torus._analysis.checks.verdict import Check, CheckedAngles, Verdict
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._circle import check_units

_MOST_REPLICATES, _FEWEST_REPLICATES = 200, 20
_CELLS = 1_000_000  # in all the replicates. A long table needs few, as its noise is far below the thresholds.


def replicate_count(cells: int) -> int:
    return int(np.clip(_CELLS // cells, _FEWEST_REPLICATES, _MOST_REPLICATES)) // 2 * 2


def all_checks(subject: Subject) -> list[type[Check]]:
    expects_dependence = subject.advice.has_time or subject.keeps_trends
    return [SerialAgainstReplicates if expects_dependence else Serial, Shape, Direction, Pairs, Axial]


def verdicts(
    subject: Subject, kinds: Sequence[type[Check]], replicates: Iterable[np.ndarray]
) -> Iterator[tuple[str, Verdict]]:
    """Each check's name and verdicts. One replicate is held at a time."""
    data = [CheckedAngles.of(rows) for rows in subject.residuals]
    checks = [kind(subject, data[0]) for kind in kinds]
    drawn: list[list[np.ndarray]] = [[] for _ in checks]
    for table in map(CheckedAngles.of, replicates):
        for one, measurements in zip(checks, drawn, strict=True):
            if one.needs_replicates:
                measurements.append(one.measure(table))
    for one, measurements in zip(checks, drawn, strict=True):
        seen = np.mean([one.measure(table) for table in data], axis=0)
        yield from ((one.name, verdict) for verdict in one.judge(seen, np.array(measurements)))


def check(
    idata: Any,
    *,
    var_name: str | None = None,
    units: str = "degrees",
    model: pm.Model | None = None,
    random_seed: Any = 0,
) -> pd.DataFrame:
    """Whether the model suits the data, and what to fit if it does not.

    The data are compared with tables drawn from the fit. A check fails only where the misfit is both large enough to
    matter and more than chance explains. In a regression, the residuals are judged.

    Parameters
    ----------
    idata : InferenceData or DataTree
    var_name : str, optional
        One observed table of angles. By default, all.
    units : {"degrees", "radians", "hours"}
        Of the directions in the messages.
    model : pm.Model, optional
        By default the one that made ``idata``; where that is not known, the model in context.
    random_seed : int or Generator
        Fixed by default, so that a result always gets the same verdicts.

    Returns
    -------
    DataFrame
        A row for each check of each angle or pair, with columns ``check``, ``angle``, ``passed`` and ``message``. The
        checks are ``serial``, ``shape``, ``direction``, ``pairs`` and ``axial``. A linear column gets the first two.

    Examples
    --------
    >>> checks = tor.check(idata)
    >>> failures = checks.loc[~checks["passed"], "message"]
    """
    check_units(units)
    fitted, rng = Fitted(idata, model), np.random.default_rng(random_seed)
    every = var_name is None and fitted.likelihoods
    rows = []
    for likelihood in fitted.likelihoods.values() if every else [fitted.likelihood(var_name)]:
        tables = Tables(fitted, likelihood)
        subject = tables.subject(units)
        unclear = unclear_sentences(fitted, likelihood)
        count = replicate_count(subject.residuals[0].size)
        of_angles = verdicts(subject, all_checks(subject), tables.replicates(count, rng))
        for name, (angle, passed, message, _) in chain(of_angles, linear_verdicts(fitted, likelihood, count, rng)):
            if name == Direction.name and angle in unclear:
                message = f"{message} {unclear[angle]}"
            rows.append((name, angle, passed, message))
    return pd.DataFrame(rows, columns=["check", "angle", "passed", "message"])
