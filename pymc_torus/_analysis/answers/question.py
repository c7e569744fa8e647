"""A question's ``by`` and ``at`` as cases, and each case's distribution of the angles under the draws."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
from scipy.linalg import block_diag

from pymc_torus._analysis.answers.variables import Variable, draws_with, find_variables, labels_as_variable, require
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._analysis.harmonics import padded
from pymc_torus._analysis.margins import Margins, has_direction
from pymc_torus._circle import check_units
from pymc_torus._kinds.draws import Draws
from pymc_torus._table.covariates import level_keys, level_positions
from pymc_torus._table.observations import Observations
from pymc_torus._table.schema import Column

COMPONENT = "component"
_RAYLEIGH = -np.log(0.1)  # the statistic of Rayleigh's test at p = 0.1
_MOST_VALUES = 30  # of a number whose every value is taken as a level
# Where a setting changes every row, a long table is represented by so many rows of each level, spread over its
# covariates. The error of that is a few hundredths of the rows' own spread, and cancels in a difference.
_MOST_ROWS = 1500
_ROWS_AT_ONCE = 5000  # of the copies for several settings
# A long table gets fewer draws, so that draws × rows × components × angles stays within these, for the first moment and
# for the whole series.
_NUMBERS_FOR_MEANS, _NUMBERS_FOR_DENSITIES, _FEWEST_DRAWS = 4_000_000, 400_000, 200


class Case(NamedTuple):
    labels: dict[str, Any]  # by the names of ``by``
    setting: dict[str, Any]  # by the targets that are set in every row
    members: np.ndarray  # which of the fitted rows it averages over
    component: int | None = None


def _by_setting(cases: list[Case]) -> list[list[int]]:
    positions: dict[tuple[Any, ...], list[int]] = {}
    for i, case in enumerate(cases):
        positions.setdefault(tuple(case.setting.items()), []).append(i)
    return list(positions.values())


class Question:
    def __init__(
        self,
        idata: Any,
        by: Any,
        at: Mapping[str, Any] | None,
        units: str | None,
        var_name: str | None,
        model: pm.Model | None,
        draws: int | None = None,
    ) -> None:
        self.fitted = Fitted(idata, model, draws)
        self.likelihood = self.fitted.likelihood(var_name)
        self.fitted.check_data()
        self.rows = self.likelihood.table
        self.units = units or self.rows.schema.shown_units
        check_units(self.units)
        self.variables = find_variables(self.fitted, self.likelihood, self.units)
        self.by = self._read_by(by)
        self.fixed, self.chosen = self._read_at(at)
        self.by += [name for name in self.chosen if name not in self.by]
        self.most_rows, self._thins = _MOST_ROWS, draws is None
        self._own = Margins(self.likelihood, self.fitted.draws, self.likelihood.observed().shape[:-1])
        self._set: dict[tuple[Any, ...], tuple[Margins, np.ndarray]] = {}  # by setting and rows

    @property
    def components(self) -> int:
        return self._own.components

    def _read_by(self, by: Any) -> list[str]:
        if isinstance(by, pd.Series | pd.Index | pd.Categorical | np.ndarray) and len(by) == len(self.rows):
            if isinstance(by, pd.Series) and by.index.is_unique and set(by.index) == set(self.rows.index):
                by = by.loc[self.rows.index]
            name = str(getattr(by, "name", None) or "group")
            self.variables[name] = labels_as_variable(name, by)
            return [name]
        names = [] if by is None else list(by) if pd.api.types.is_list_like(by) else [by]
        names = list(dict.fromkeys(map(str, names)))
        for name in names:
            if not self._is_component(name):
                require(self.variables, name, self.likelihood)
        return names

    def _read_at(self, at: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, list[Any]]]:
        """The targets' values where one is given; and by name, the lists of values."""
        if not isinstance(at, Mapping | None):
            raise ValueError(f"at must be a dict from covariates to values, such as {{'depth': 10}}, not {at!r}.")
        fixed, chosen = {}, {}
        for name, value in (at or {}).items():
            variable = require(self.variables, name, self.likelihood)
            if pd.api.types.is_list_like(value) or variable.name in self.by:
                chosen[variable.name] = list(value) if pd.api.types.is_list_like(value) else [value]
                if not chosen[variable.name]:
                    raise ValueError(f"at gives no value for {name!r}.")
            else:
                fixed[str(variable.target)] = variable.as_target(value)
        return fixed, chosen

    def _is_component(self, name: str) -> bool:
        return name == COMPONENT and self.likelihood.has_components

    def is_own_angle(self, name: str) -> bool:
        return (
            name in self.variables and self.variables[name].target == name and self.rows.schema.find(name) is not None
        )

    def angles_in(self, cases: list[Case]) -> tuple[Column, ...]:
        """None, if the cases set one of them: they then ask only about the linear columns."""
        return () if any(map(self.is_own_angle, cases[0].setting)) else self.rows.schema.angles

    def _levels(self, variable: Variable) -> tuple[Any, ...]:
        if variable.levels is not None:
            return variable.levels
        if self.is_own_angle(variable.name):
            raise ValueError(f"{variable.name!r} is one of the model's angles. Set it to a list of values, with at=.")
        distinct = np.unique(variable.values)
        if distinct.size > _MOST_VALUES:
            low, high = np.quantile(variable.values, [0.1, 0.9])
            raise ValueError(
                f"{variable.name!r} is a number with {distinct.size:,} values. Choose some, as with "
                f"at={{{variable.name!r}: [{low:.3g}, {high:.3g}]}}, or draw them all with plot_effects."
            )
        return tuple((distinct.astype(int) if (distinct % 1 == 0).all() else distinct).tolist())

    def _cells(self, names: list[str]) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """Each combination of these variables' levels that occurs, and its rows."""
        levels = [self._levels(self.variables[name]) for name in names]
        codes = [level_positions(own, self.variables[name].values) for name, own in zip(names, levels, strict=True)]
        cells, which = np.unique(np.reshape(codes, (len(names), len(self.rows))).T, axis=0, return_inverse=True)
        for i, cell in enumerate(cells):
            yield {name: own[k] for name, own, k in zip(names, levels, cell, strict=True)}, which.ravel() == i

    def _components(self) -> list[int | None]:
        if not any(map(self._is_component, self.by)):
            return [None]
        used = self.likelihood.components_in_use(self.fitted.draws)
        return list(range(self._own.components)) if used is None else used.tolist()

    def cases(self, *, everywhere: bool = False) -> list[Case]:
        """Each level in its own rows; or ``everywhere``, set in all the rows."""
        observed = [name for name in self.by if name not in self.chosen and not self._is_component(name)]
        cases = []
        for (cell, members), values, k in product(
            self._cells(observed), product(*self.chosen.values()), self._components()
        ):
            labels = cell | dict(zip(self.chosen, values, strict=True))
            to_set = [self.variables[name] for name in (labels if everywhere else self.chosen)]
            setting = self.fixed | {str(own.target): own.as_target(labels[own.name]) for own in to_set}
            if k is not None:
                labels[COMPONENT] = self.likelihood.component_labels[k]  # type: ignore[attr-defined]
            cases.append(Case({name: labels[name] for name in self.by}, setting, members | everywhere, k))
        return cases

    def levels_in(self, cases: list[Case], name: str) -> list[Any]:
        """Those of one of ``by``, in their order."""
        if name in self.chosen or self._is_component(name):
            return list(dict.fromkeys(case.labels[name] for case in cases))
        return list(self._levels(self.variables[name]))

    def draws_a_chain(self, whole: bool) -> np.ndarray:
        """The positions in each chain of the draws that are used, for the ``whole`` series or for the first moment."""
        chains, length = self.fitted.draws.shape
        total = max((_NUMBERS_FOR_DENSITIES if whole else _NUMBERS_FOR_MEANS) // self._own.size, _FEWEST_DRAWS)
        return np.linspace(0, length - 1, min(-(-total // chains), length) if self._thins else length).astype(int)

    def moments(self, cases: list[Case], *, whole: bool) -> np.ndarray:
        """(cases, draws, angles, harmonics), on the circle: the ``whole`` series, or only the first."""
        if not self.angles_in(cases):
            raise ValueError("Setting one of the model's angles gives the means of its linear columns. Use describe.")
        chains, length = self.fitted.draws.shape
        numbers = (length * np.arange(chains)[:, None] + self.draws_a_chain(whole)).ravel()
        found: dict[int, np.ndarray] = {}
        for positions in self.batches(cases):
            own = [cases[i] for i in positions]
            margins, members = self._margins(own)
            moments = margins.averaged(numbers, members, None if whole else 1, own[0].component is not None)
            found |= {i: moments[:, at, cases[i].component or 0] for at, i in enumerate(positions)}
        return padded([found[i] for i in range(len(cases))])

    def batches(self, cases: list[Case]) -> Iterator[list[int]]:
        """The positions of cases that share one traced function. A formula's may have several settings."""
        groups, count = _by_setting(cases), 1
        if self.fitted.design(self.likelihood) is not None:
            rows = min(len(self.rows), self.most_rows * len(groups[0]))
            size = min(self._own.size, rows * self._own.components * self._own.angles)
            numbers = self.fitted.draws.shape[0] * self.draws_a_chain(whole=False).size * size
            count = max(1, min(_NUMBERS_FOR_MEANS // numbers, _ROWS_AT_ONCE // rows))
        for start in range(0, len(groups), count):
            yield [i for positions in groups[start : start + count] for i in positions]

    def _margins(self, cases: list[Case]) -> tuple[Margins, np.ndarray]:
        """Also (angles, cases, rows). With nothing set, an angle is averaged over the rows that have it."""
        members, shape = np.array([case.members for case in cases]), self.likelihood.observed().shape[:-1]
        if not cases[0].setting:
            known = members & ~np.isnan(self.rows.angles.T)[:, None]
            return self._own, np.where(known.any(axis=2, keepdims=True), known, members)
        key = tuple((*case.setting.items(), case.members.tobytes()) for case in cases)
        if key not in self._set:
            draws, members = self.setting(cases)
            shape = shape if self.fitted.design(self.likelihood) is None else members.shape[1:]
            members = np.broadcast_to(members, (self._own.angles, *members.shape))
            self._set[key] = Margins(self.likelihood, draws, shape), members
        return self._set[key]

    def setting(self, cases: list[Case]) -> tuple[Draws, np.ndarray]:
        """The draws with the covariates of one of the ``batches``, and which of their rows belong to each case."""
        if not cases[0].setting or self.fitted.design(self.likelihood) is None:
            return draws_with(self.fitted, cases[0].setting), np.array([case.members for case in cases])
        rows, members = self._stacked(cases)
        return self.fitted.draws_for(self.likelihood, rows), members

    def _stacked(self, cases: list[Case]) -> tuple[Observations, np.ndarray]:
        """A copy of the rows for each setting, with its covariates set; and which of them belong to each case."""
        blocks, copies, settings = [], [], []
        for positions in _by_setting(cases):
            setting = cases[positions[0]].setting
            members = np.array([self._representatives(cases[i].members, setting) for i in positions])
            copies.append(kept := np.flatnonzero(members.any(axis=0)))
            blocks.append(members[:, kept])
            settings += [setting] * kept.size
        rows = self.rows.take(np.concatenate(copies))
        covariates = rows.covariates.copy()
        for name in settings[0]:
            values = [own[name] for own in settings]
            if self.is_own_angle(name):
                rows.angles[:, rows.schema.position(name)] = values
            else:
                covariates[name] = pd.Series(values, dtype=covariates[name].dtype)
        return replace(rows, covariates=covariates), block_diag(*blocks)

    def _representatives(self, members: np.ndarray, setting: dict[str, Any]) -> np.ndarray:
        """One row at random from each of equal runs, in the order of the covariates that are not set."""
        rows = np.flatnonzero(members)
        if rows.size <= self.most_rows:
            return members
        columns = [own.to_numpy()[rows] for name, own in self.rows.covariates.items() if name not in setting]
        keys = [level_keys(own).astype(str) if own.dtype.kind == "O" else own for own in columns]
        rows = rows[np.lexsort(keys[::-1])] if keys else rows
        places = (np.arange(self.most_rows) + np.random.default_rng(0).random(self.most_rows)) / self.most_rows
        return np.isin(np.arange(members.size), rows[(places * rows.size).astype(int)])

    def has_direction(self, case: Case, first: np.ndarray) -> np.ndarray:
        """For each angle, from draws of its first moment.

        A few shared components can pin a mixture's mean more tightly than its rows do, so those must bear it out.
        """
        is_clear = has_direction(np.abs(first), self._is_polar(case))
        if self._own.components == 1 or case.setting or case.component is not None:
            return is_clear
        units = np.exp(1j * self.rows.angles[case.members])
        return is_clear & (np.abs(np.nansum(units, axis=0)) ** 2 >= _RAYLEIGH * np.isfinite(units).sum(axis=0))

    def _is_polar(self, case: Case) -> bool:
        """Whether the case is a single μ and κ with priors of their own, and no average of several."""
        is_one = self._own.components == 1 or case.component is not None
        is_one &= np.count_nonzero(self._own.shares(case.members[None])) == 1 or case.component is not None
        return is_one and not self.fitted.has_vector_link(self.likelihood)
