"""What a user may do differently without changing the question. A change alters a ``Study`` in place."""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._analysis.finish import finish
from pymc_torus._compat import from_groups
from tests.invariance.cases import ANGLES, FLOCKS, HABITATS, ID
from tests.invariance.draws import CHAINS, DRAWS, posterior, with_labels_switched

STEPS = 2  # of a forecast


def _with_holes(table):
    """Rows lack none, one or two of their angles."""
    holes = np.array([[0, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 0], [1, 0, 1]], bool)[table[ID] % 5]
    return table.assign(**table[ANGLES].mask(holes))


def _for_forecasts(case, fitted, new):
    """A formula needs the coming rows' covariates: alone, to go on from the fitted rows, or at the end of a history."""
    longer = case.table(len(fitted) + STEPS * (1 + case.has_series), seed=3)
    history, unknown = new.copy(), [*ANGLES, *["speed"] * ("linear" in case.options)]
    history.loc[case.coming(new, STEPS), unknown] = np.nan
    return {"coming": longer[case.coming(longer, STEPS)].assign(**dict.fromkeys(unknown, np.nan)), "history": history}


class Study:
    """A case's tables, and how they are given to the package. Here their columns keep their first names."""

    def __init__(self, case, folder):
        self.case, self.folder = case, folder
        fitted, truth = case.table(20, seed=1), case.table(10, seed=2)
        fitted = _with_holes(fitted) if "gaps" in case.options else fitted
        self.tables = {"fitted": fitted, "new": _with_holes(truth), "truth": truth}
        if case.has_formula and case.in_time:
            self.tables |= _for_forecasts(case, fitted, self.tables["new"])
        self.levels, self.depth = {level: level for level in [*HABITATS, *FLOCKS]}, lambda metres: metres
        self.names = {name: name for name in [*fitted.columns, *fitted.index.names] if name not in (None, ID)}
        self.turn, self.units = pd.Series(0.0, ANGLES), {}
        self.speed_unit = 1.0
        self.sample, self.by_command, self.predicted = _as_tor_sample, False, None
        self.alter_model = self.alter_result = lambda same: same

    def given(self, which):
        table = self.tables[which].drop(columns=ID)
        if "degrees" in self.case.options and which not in self.units:
            table = table.assign(**np.degrees(table[ANGLES]))
        table = table.rename(columns=self.names).rename_axis(index=self.names)
        if which in self.units:
            table.attrs["units"] = {self.names[name]: units for name, units in self.units[which].items()}
        return table

    def fit(self):
        model = self.alter_model(tor.build_model(self.given("fitted"), **self.case.arguments(self.names)))
        order = [name for name in self.tables["fitted"] if name in ANGLES]
        first_rows = np.argsort(self.tables["fitted"][ID].to_numpy())[: len(HABITATS)]
        draws = with_labels_switched(posterior(model, order, self.turn * self.case.folds, self.levels, first_rows))
        return self.alter_result(self.sample(model, draws))


def _as_pm_sample(model, draws):
    """The draws as they are, and the token that the step records. Really to start a sampler takes seconds."""
    coords = {dim: list(model.coords[dim]) for dim in ("row", "angle")}
    values = {rv.name: (model.named_vars_to_dims[rv.name], model.rvs_to_values[rv].data) for rv in model.observed_RVs}
    observed = xr.Dataset(values, coords)
    token = np.full((CHAINS, DRAWS), _provenance.remember(model))
    statistics = xr.Dataset({_provenance.TOKEN: (("chain", "draw"), token)})
    return from_groups({"posterior": draws, "sample_stats": statistics, "observed_data": observed})


def _as_tor_sample(model, draws):
    finish(idata := _as_pm_sample(model, draws), model)
    return idata


# Each table is put in an order of its own. In one order for all, matching by position would pass.


def reorder_rows(study):
    for seed, (which, table) in enumerate(study.tables.items()):
        is_ambiguous = which == "truth" and study.case.index == "repeated"  # so only the order can match it
        study.tables[which] = table.sample(frac=1, random_state=seed - is_ambiguous)


def reorder_columns(study):
    for (which, table), order in zip(study.tables.items(), cycle([[2, 0, 1], [1, 0, 2], [1, 2, 0]])):
        first, *others = [ANGLES[j] for j in order]
        study.tables[which] = table[[first, *table.columns.drop(ANGLES)[::-1], *others]]


def rename_columns(study):
    """To numbers that could pass for positions."""
    study.names = {name: f"the_{name}" for name in study.names} | dict(zip(ANGLES, [2, 0, 1], strict=True))


def other_units(study):
    """Each table keeps another of its columns in radians. New rows also count their times in another unit."""
    for (which, table), kept in zip(study.tables.items(), cycle(ANGLES)):
        others = [name for name in ANGLES if name != kept]
        study.tables[which] = table = table.assign(**np.degrees(table[others]))
        study.units[which] = dict.fromkeys(others, "degrees") | {kept: "radians"}
        if study.case.index == "numbers" and which != "fitted":
            table.index, table.attrs = table.index * 1000, {"time_unit": "fs"}


def turn_the_circle(study):
    study.turn = pd.Series([1.0, 2.5, -2.7], ANGLES)
    for which, table in study.tables.items():
        study.tables[which] = table.assign(**(table[ANGLES] + study.turn) % (2 * np.pi / study.case.folds))


def reorder_levels(study):
    """By new names that sort in another order, and by categories that each table lists in an order of its own."""
    study.levels = dict(zip([*HABITATS, *FLOCKS], ["k", "m", "l", "z", "x", "y", "w"], strict=True))
    for shift, (which, table) in enumerate(study.tables.items()):
        for name, levels in [("habitat", HABITATS), ("flock", FLOCKS)]:
            if name in table:
                categories = np.roll([study.levels[level] for level in levels], shift + 1)
                table = table.assign(**{name: pd.Categorical(table[name].map(study.levels), categories)})
        study.tables[which] = table


def rescale_a_covariate(study):
    study.depth = lambda metres: 1000 * metres - 5e5
    for which, table in study.tables.items():
        study.tables[which] = table.assign(depth=study.depth(table["depth"]))


def rescale_the_speeds(study):
    study.speed_unit = 3.6
    for which, table in study.tables.items():
        study.tables[which] = table.assign(speed=study.speed_unit * table["speed"])


def interleave_series(study):
    for which, table in study.tables.items():
        table = table.iloc[np.argsort(table.groupby("site").cumcount().to_numpy(), kind="stable")]
        study.tables[which] = table.reset_index(drop=True) if study.case.index == "none" else table


def save_and_load(study):
    def in_a_new_process(idata):
        path = tor.save(idata, study.folder)
        _provenance._models.clear()
        return tor.load(path)

    study.alter_result = in_a_new_process


def copy_the_model(study):
    study.alter_model = pm.Model.copy


def use_pm_sample(study):
    study.sample = _as_pm_sample


def use_the_command(study):
    study.by_command = True


class Change(NamedTuple):
    """Changes of one ``group`` are made together, in the order below, which saves most of the time."""

    apply: Callable
    group: str
    suits: Callable = lambda case: True
    reorders: bool = False  # whether the same random numbers then fall on other cells


CHANGES = {
    "interleaved": Change(interleave_series, "order", lambda case: case.has_series, reorders=True),
    "rows": Change(reorder_rows, "order", lambda case: case.has_clock or not case.in_time, reorders=True),
    "columns": Change(reorder_columns, "order", reorders=True),
    "pm.sample": Change(use_pm_sample, "order"),
    "turn": Change(turn_the_circle, "form"),
    "units": Change(other_units, "form"),
    "levels": Change(reorder_levels, "form", lambda case: case.has_formula),
    "rescaled": Change(rescale_a_covariate, "form", lambda case: case.has_number),
    "speeds": Change(rescale_the_speeds, "form", lambda case: "linear" in case.options),
    "names": Change(rename_columns, "form"),
    "copy": Change(copy_the_model, "form"),
    "saved": Change(save_and_load, "form"),
    "command": Change(use_the_command, "command"),
}
