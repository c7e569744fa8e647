"""The analyses, with their results put back in the first order of the rows and columns, and turned back."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pymc_torus as tor
from pymc_torus._command.main import main
from tests.invariance.cases import ANGLES, DEPTH, HABITATS, ID, SITES
from tests.invariance.changes import STEPS

SEED = 1
_QUIET = {"progressbar": False}
_SEEDED = {"progressbar": False, "random_seed": SEED}
_DENSITY = 0.01  # the accuracy of the marginal density of three angles, which depends on their order
_PARTICLES = 0.03
_OVERLAP = 5e-4  # it is summed on a grid, which does not turn with the circle
_QUANTITIES = ["mean_direction", "resultant_length", "circular_sd"]
_GRID = np.arange(7) * 0.9


class Result(NamedTuple):
    values: Any
    variance: Any = 0.0  # of each value, from a reordering. With none, or if the order is kept, they must be equal
    accuracy: Any = 0.0  # of each value, whatever the change


def _rows(study, which, values):
    return np.asarray(values)[np.argsort(study.tables[which][ID].to_numpy())]


def _present(study):
    return [study.names[name] for name in ANGLES]


def _points(study, angles):
    """On the unit circle. The last axis runs over ``ANGLES``."""
    return np.exp(1j * (angles - study.turn.to_numpy()) * study.case.folds.to_numpy())


def _resultant(study, drawn, which=None):
    by_text = drawn.assign_coords(angle=drawn["angle"].values.astype(str))
    points = _points(study, by_text.sel(angle=list(map(str, _present(study)))).values)
    points = points.reshape(-1, *points.shape[2:])
    parts = points.mean(axis=0), points.var(axis=0) / len(points)
    return Result(*(_rows(study, which, x) if which else x for x in parts))


def _series(study):
    return SITES[0] if study.case.has_series else None


def summary(study, idata):
    """A formula's coefficients turn with the circle and follow the coding, and the answers below stand for them."""
    table, first = tor.summary(idata), {str(study.names[name]): name for name in ANGLES}
    found = {}
    for label, row in table.iterrows():
        name, *at = re.split(r"\[|, ", label.rstrip("]"))
        if re.search(r"Intercept|habitat|depth|flock|ly\(|_by_level|angle\(|_peak", name):
            continue
        name = name.removeprefix("the_")
        lead = at[: study.case.has_components + (name == "transition")]
        angles = sorted(first[word] for word in at[len(lead) :])
        values = row.to_numpy(complex)[:4]  # the mean, the sd and the interval
        if name == "mu":
            values[[0, 2, 3]] = np.exp(1j * (values[[0, 2, 3]] - study.turn[angles[0]]) * study.case.folds[angles[0]])
        values /= study.speed_unit if name == "speed_mean" else 1
        if name != "phase":  # which is measured from whichever angle comes first
            found[" ".join([name, *lead, *angles])] = values
    return Result(np.array([found[key] for key in sorted(found)]))


def log_predictive(study, idata):
    scores = tor.log_predictive(idata, study.given("new"), draws=8, **_QUIET)
    scores = scores + np.log(study.speed_unit) * (np.asarray(study.tables["new"].get("speed", 0)) > 0)
    return Result(_rows(study, "new", scores), (_PARTICLES if study.case.kind == "serial" else _DENSITY / 5) ** 2)


def classify(study, idata):
    """Spare components have no order among themselves."""
    fitted, new = (tor.classify(idata, rows, **_QUIET)[:, :2] for rows in (None, study.given("new")))
    return Result(np.vstack([_rows(study, "fitted", fitted), _rows(study, "new", new)]), (_DENSITY / 5) ** 2)


def impute(study, idata):
    return _resultant(study, tor.impute(idata, **_SEEDED), "fitted")


def _predicted(study, idata):
    if study.predicted is None:
        study.predicted = tor.predict(idata, study.given("new"), **_SEEDED)
    return study.predicted


def predict(study, idata):
    return _resultant(study, _predicted(study, idata), "new")


def crps(study, idata):
    """Known cells score 0 only if they are paired rightly. No score moves twice as far as its resultant."""
    scores = tor.crps(study.given("truth"), _predicted(study, idata))[_present(study)]
    return Result(_rows(study, "truth", scores), 4 * predict(study, idata).variance)


def check(study, idata):
    """A verdict near its threshold can go either way on other random numbers, so none binds after a reordering."""
    return Result(tor.check(idata)["passed"].to_numpy(float), 1.0)


def _history(study, is_new):
    """Which table a forecast is given, if any."""
    if study.case.has_formula:
        return "history" if is_new else "coming"
    return "new" if is_new else None


def forecast(study, idata, is_new=False):
    history = study.given(which) if (which := _history(study, is_new)) else None
    return _resultant(study, tor.forecast(idata, STEPS, history, series=_series(study), **_SEEDED))


def forecast_from_history(study, idata):
    return forecast(study, idata, is_new=True)


def _by(study):
    """What the answers are by, and the present names of its levels."""
    if study.case.has_formula:
        return study.names["habitat"], [study.levels[level] for level in HABITATS]
    return ("component", [0, 1]) if study.case.has_components else (None, [None])


def _at(study):
    return {study.names["depth"]: study.depth(DEPTH + 10)} if study.case.has_number else {}


def describe(study, idata):
    """The bootstrap's interval is left out, as it falls on other rows after a reordering."""
    (by, levels), found = _by(study), []
    table = tor.describe(idata, by, units="radians")
    columns = ["mean", "low", "high", *["data"] * (by != "component")]
    for level in levels:
        own = (table[table[by] == level] if by else table).set_index(["quantity", "variable"])
        directions, *spreads = (own.loc[quantity].loc[_present(study)] for quantity in _QUANTITIES)
        found += [_points(study, directions[columns].to_numpy().T), [directions["sd"]]]
        found += [spread[[*columns, "sd"]].to_numpy().T for spread in spreads]
    return Result(np.vstack(found))


def contrast(study, idata):
    """Of two levels, as each costs a graph of its own."""
    by, levels = _by(study)
    at = _at(study) | ({by: levels[:2]} if study.case.has_formula else {})
    table = tor.contrast(idata, by, at, units="radians").set_index(["first", "second", "variable"]).sort_index()
    rows = pd.concat([table.loc[(*levels[:2], name)] for name in _present(study)]).fillna({"prob_positive": 0})
    accuracy = _OVERLAP * (rows[["quantity"]] == "overlap").to_numpy()
    return Result(rows[["mean", "sd", "low", "high", "prob_positive"]].to_numpy(), accuracy=accuracy)


def density(study, idata):
    """Each angle is read on a grid that has turned with it."""
    by, levels = _by(study)
    grid = (_GRID + study.turn.to_numpy()[:, None]).ravel()
    curves = tor.density(idata, grid, by, _at(study), draws=2)
    curves = curves.sel({by: levels}) if by else curves
    curves = curves.sel(angle=_present(study)).values
    return Result(np.einsum("...jjk->...jk", curves.reshape(*curves.shape[:-1], len(ANGLES), -1)))


def speeds(study, idata):
    """The means of their imputations, predictions and forecasts, and their described means."""
    name, (by, levels) = study.names["speed"], _by(study)
    drawn = [(tor.impute(idata, **_SEEDED), "fitted"), (_predicted(study, idata), "new")]
    if study.case.in_time:
        history = study.given(_history(study, is_new=True))
        drawn.append((tor.forecast(idata, STEPS, history, series=_series(study), **_SEEDED), None))
    parts = []
    for values, which in drawn:
        values = values.sel(angle=name).values.reshape(-1, values.shape[2])
        moments = np.column_stack([values.mean(axis=0), values.var(axis=0) / len(values)])
        parts.append(_rows(study, which, moments) if which else moments)
    means = tor.describe(idata, by).query("quantity == 'mean'")
    parts += [[[(means[means[by] == level] if by else means)["mean"].item(), 0.0]] for level in levels]
    return Result(*(np.vstack(parts) / [study.speed_unit, study.speed_unit**2]).T)


def _command(study, idata, *words, which=None):
    """The table that ``pymc-torus predict`` writes."""
    if which:
        table = study.given(which)
        table.to_csv(study.folder / "new.csv", index=study.case.index != "none")
        words = [study.folder / "new.csv", *words]
    (out := study.folder / "out.csv").unlink(missing_ok=True)
    words = ["predict", tor.save(idata, study.folder), *words, "--out", out, "--seed", SEED, "--no-progress"]
    assert main(list(map(str, words))) == 0
    return pd.read_csv(out)


def _directions(steps=False, new=False):
    def run(study, idata):
        words = ["--steps", STEPS, *(["--series", _series(study)] if _series(study) else [])] if steps else []
        which = _history(study, new) if steps else "new" if new else None
        angles = _command(study, idata, *words, which=which)[ANGLES].to_numpy()
        return _points(study, np.radians(angles) if "degrees" in study.case.options else angles)

    return run


class Analysis(NamedTuple):
    run: Callable
    suits: Callable = lambda case: True
    by_command: Callable | None = None  # gives the directions of the resultants


ANALYSES = {
    "summary": Analysis(summary),
    "log_predictive": Analysis(log_predictive),
    "classify": Analysis(classify, lambda case: case.has_components),
    "impute": Analysis(impute, by_command=_directions()),
    "predict": Analysis(predict, by_command=_directions(new=True)),
    "crps": Analysis(crps),
    "forecast": Analysis(forecast, lambda case: case.in_time, _directions(steps=True)),
    "forecast from a history": Analysis(forecast_from_history, lambda case: case.in_time, _directions(True, True)),
    "speeds": Analysis(speeds, lambda case: "linear" in case.options),
    "describe": Analysis(describe),
    "contrast": Analysis(contrast, lambda case: case.has_formula or case.has_components),
    "density": Analysis(density),
    "check": Analysis(check, lambda case: case.kind == "independent"),
}
