"""The questions that a formula asks, answered and printed before any parameter."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_torus._analysis.answers.contrast import contrast
from pymc_torus._analysis.answers.describe import describe
from pymc_torus._analysis.answers.estimates import NO_DIRECTION, clock_time
from pymc_torus._analysis.answers.question import COMPONENT
from pymc_torus._analysis.answers.variables import Variable, find_variables
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._circle import TURN
from pymc_torus._table.covariates import DAILY, YEARLY

_MOST_LEVELS = 12  # of a factor whose every pair is compared, and of the cells that are described together
_MOST_DESCRIBED = 60
_ENDS = (0.1, 0.9)  # the quantiles at which a number is set
_OF_CYCLES = {YEARLY: ("month", [1, 4, 7, 10]), DAILY: ("hour", [0, 6, 12, 18])}
_DIGITS = {"degrees": 1, "radians": 2, "hours": 2}


class Answers(NamedTuple):
    units: str
    described: list[tuple[list[str], pd.DataFrame]]  # each with the columns that it is by
    contrasts: dict[str, pd.DataFrame]


def covariates_of(fitted: Fitted) -> tuple[list[list[str]], list[Variable]]:
    """The sets of factors that terms cross, and the other covariates. A number with two values is a factor here.

    Those that only name the groups of a group effect are neither.
    """
    likelihood = fitted.likelihood(None)
    design, variables = fitted.design(likelihood), find_variables(fitted, likelihood, likelihood.schema.shown_units)
    terms = [term for formula in design.formulas for term in formula.terms] if design else []
    by_term = [list(dict.fromkeys(name for part in term.parts for name in part.value.columns())) for term in terms]
    used = [variables[name] for name in dict.fromkeys(name for names in by_term for name in names)]
    factors = [
        own.name
        for own in used
        if own.levels is not None or (len(np.unique(own.values)) == 2 and likelihood.schema.find(own.name) is None)
    ]
    crossed = list(dict.fromkeys(tuple(name for name in factors if name in names) for names in by_term))
    largest = [list(own) for own in crossed if own and not any(set(own) < set(other) for other in crossed)]
    return largest, [own for own in used if own.name not in factors]


def _count_cells(fitted: Fitted, names: list[str]) -> int:
    return len(fitted.likelihood(None).table.covariates[names].drop_duplicates())


def _settings(variable: Variable) -> tuple[str, list[Any]]:
    """Values that show what a number or a cycle does."""
    if variable.name in _OF_CYCLES:
        return _OF_CYCLES[variable.name]
    if variable.period:
        return variable.name, [float(f"{variable.period * k / 4:.3g}") for k in range(4)]
    ends = np.quantile(variable.values, _ENDS, method="nearest")
    ends = ends if ends[0] < ends[1] else np.array([variable.values.min(), variable.values.max()])
    return variable.name, (pd.to_datetime(ends, unit="D").round("s").astype(str) if variable.is_date else ends).tolist()


def find_answers(idata: Any) -> Answers:
    fitted = Fitted(idata, None)
    crossed, numbers = covariates_of(fitted)
    factors = list(dict.fromkeys(name for names in crossed for name in names))
    crossed = [names for names in crossed if _count_cells(fitted, names) <= _MOST_DESCRIBED]
    described = [(names, describe(idata, names)) for names in crossed or [[]]]
    if fitted.likelihood(None).has_components and fitted.likelihood(None).linear:
        described.insert(0, ([COMPONENT], describe(idata, COMPONENT)))
    contrasts = {name: contrast(idata, name) for name in factors if _count_cells(fitted, [name]) <= _MOST_LEVELS}
    for variable in numbers:
        name, values = _settings(variable)
        if variable.name in _OF_CYCLES and name in fitted.likelihood(None).table.covariates:
            continue  # a column of the user's has that name
        described.append(([name], describe(idata, name, at={name: values})))
        if len(values) == 2:
            contrasts[name] = contrast(idata, name, at={name: values})
    return Answers(fitted.likelihood(None).schema.shown_units, described, contrasts)


def _interval(rows: pd.DataFrame, digits: int, sign: str = "") -> list[str]:
    return [
        f"{a:{sign}.{digits}f} ({b:.{digits}f} to {c:.{digits}f})" for a, b, c in rows[["mean", "low", "high"]].values
    ]


def _means(rows: pd.DataFrame) -> list[str]:
    return [f"{a:.4g} ({b:.4g} to {c:.4g})" for a, b, c in rows[["mean", "low", "high"]].values]


def _direction(value: float, units: str) -> str:
    if np.isnan(value):
        return ""
    rounded = round(value, _DIGITS[units]) % TURN[units] if units == "degrees" else value
    return clock_time(value) if units == "hours" else f"{rounded:.{_DIGITS[units]}f}"


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _print(columns: dict[str, Any]) -> None:
    table = pd.DataFrame({name: list(map(_label, values)) for name, values in columns.items()})
    if table.empty:
        return
    lines = table.loc[:, (table != "").any()].to_string(index=False).splitlines()
    print(*(line.rstrip() for line in lines), sep="\n")


def print_answers(answers: Answers) -> None:
    units, digits = answers.units, _DIGITS[answers.units]
    for by, table in answers.described:
        turn, length, sd = (
            table[table["quantity"] == name] for name in ("mean_direction", "resultant_length", "circular_sd")
        )
        is_set = table["data"].isna().all() and by != [COMPONENT]
        title = (
            f"With {by[0]} set in every row" if is_set and by else f"By {' and '.join(by)}" if by else "In all the rows"
        )
        print(f"\n{title} ({units}, with 94% intervals):")
        ends = [[_direction(x, units) for x in row] for row in turn[["mean", "low", "high", "data"]].values]
        columns = {name: turn.iloc[:, i] for i, name in enumerate(by)} | {"angle ": turn["variable"]}
        columns |= {
            "mean direction": [f"{a} ({b} to {c})" for a, b, c, _ in ends],
            "in the data": [row[3] for row in ends],
        }
        columns |= {"resultant length": _interval(length, 2), "circular sd": [f"{x:.{digits}f}" for x in sd["mean"]]}
        _print(
            columns | {"preferred direction": ["not shown" if note == NO_DIRECTION else "yes" for note in turn["note"]]}
        )
        means = table[table["quantity"] == "mean"]
        columns = {name: means.iloc[:, i] for i, name in enumerate(by)} | {"linear column": means["variable"]}
        _print(
            columns
            | {"mean ": _means(means), "in the data": ["" if np.isnan(x) else f"{x:.4g}" for x in means["data"]]}
        )
    for name, table in answers.contrasts.items():
        turn, length, shared = (
            table[table["quantity"] == q] for q in ("mean_direction", "resultant_length", "overlap")
        )
        print(f"\nDifferences by {name}, second less first, with all else held alike:")
        columns = {"first": turn["first"], "second": turn["second"], "angle": turn["variable"]}
        marks = [text + "*" * bool(note) for text, note in zip(_interval(turn, digits, "+"), turn["note"], strict=True)]
        columns |= {"mean direction": marks, "P(> 0)": [f"{p:.3f}" for p in turn["prob_positive"]]}
        _print(columns | {"resultant length": _interval(length, 2, "+"), "overlap": _interval(shared, 2)})
        means = table[table["quantity"] == "mean"]
        columns = {"first": means["first"], "second": means["second"], "linear column": means["variable"]}
        _print(columns | {"mean": _means(means), "P(> 0)": [f"{p:.3f}" for p in means["prob_positive"]]})
        if turn["note"].any():
            print("* One of the two shows no preferred direction, so the difference of directions means little.")
