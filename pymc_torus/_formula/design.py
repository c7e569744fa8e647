"""Formulas together with what the fitted rows settled about them. New rows go through the same object."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_torus._formula.bases import Learnt, basis, is_own_angle, learn, level_codes, values_of
from pymc_torus._formula.parse import Formula, Part, Term, parse
from pymc_torus._table.covariates import level_keys
from pymc_torus._table.observations import Observations
from pymc_torus._table.schema import Schema

WEIGHT, KAPPA, TRANSITION = RESERVED = "weight", "kappa", "transition"  # what a left side may name, besides columns
CELL = "weight_cell"  # the ``pm.Data`` that holds ``cell_codes``
_JOIN = ":"  # between the levels of a group that several columns name together


class Effect(NamedTuple):
    """A term of one of the formulas, as a variable of the model."""

    name: str
    term: Term
    formula: Formula

    @property
    def data_name(self) -> str:
        """Of the ``pm.Data`` that holds its design matrix."""
        return f"{self.name}_design"

    @property
    def group_name(self) -> str:
        """Of the one that holds each row's group, as a position."""
        return f"{self.name}_group"

    @property
    def offset_name(self) -> str:
        """Of its groups' effects in units of their sd, which are standard normal."""
        return f"{self.name}_offset"


@dataclass(frozen=True)
class Design:
    formulas: tuple[Formula, ...]
    prefixes: tuple[str, ...]  # of each formula's variables
    learnt: dict[str, Learnt]  # by ``_key``

    @classmethod
    def of(cls, formulas: tuple[Formula, ...], prefixes: tuple[str, ...], rows: Observations) -> "Design":
        learnt: dict[str, Learnt] = {}
        for term in (term for formula in formulas for term in formula.terms):
            learnt |= {_key(part): learn(part, rows) for part in (*term.parts, *term.group)}
            if term.group:
                learnt[_group_key(term)] = {"levels": sorted(set(_group_keys(term, rows)))}
        design = cls(formulas, prefixes, learnt)
        for formula in formulas:
            if not any(
                all("levels" in learnt[_key(p)] for p in term.parts) for term in formula.terms if not term.group
            ):
                raise ValueError(
                    f"The formula {formula.text!r} has no intercept, so the fit would depend on where the circle "
                    "starts. Leave out the 0 or the -1."
                )
        return design

    def effects(self, formula: Formula | None = None) -> list[Effect]:
        """Those of one formula, or of all. Intercepts of the whole table are not among them, nor are ``cell_parts``."""
        found = []
        for own, prefix in zip(self.formulas, self.prefixes, strict=True):
            is_by_cell = own.targets == (WEIGHT,) and self.cell_parts
            for term in own.terms if formula in (None, own) and not is_by_cell else ():
                if term.group or self._blocks(term, own):
                    found.append(Effect(prefix + term.name.replace("/", "÷"), term, own))  # netCDF takes no slash
        return found

    def effects_on(self, target: str) -> list[Effect]:
        """Those of the formula for one of ``RESERVED``, or for a linear column."""
        return [effect for effect in self.effects() if effect.formula.targets == (target,)]

    def effects_of_angles(self, schema: Schema) -> list[Effect]:
        """Those by which a linear column depends on the model's own angles."""
        return [effect for effect in self.effects() if any(is_own_angle(part, schema) for part in effect.term.parts)]

    @cached_property
    def cell_parts(self) -> tuple[Part, ...]:
        """The factors of a formula for the weights, if it only gives each combination of their levels its own."""
        formula = next((own for own in self.formulas if own.targets == (WEIGHT,)), None)
        if formula is None or any(term.group for term in formula.terms):
            return ()
        parts = tuple(dict.fromkeys(formula.parts))
        is_crossed = any(len(term.parts) == len(parts) for term in formula.terms)
        return parts if is_crossed and all(map(self.is_factor, parts)) else ()

    def cells(self) -> list[str]:
        return [_JOIN.join(cell) for cell in product(*(self.learnt[_key(part)]["levels"] for part in self.cell_parts))]

    def cell_codes(self, rows: Observations) -> np.ndarray:
        """Each row's position among the ``cells``."""
        levels = [self.learnt[_key(part)]["levels"] for part in self.cell_parts]
        parts = zip(self.cell_parts, levels, strict=True)
        codes = [level_codes(part.name, level_keys(values_of(part, rows)), own) for part, own in parts]
        return np.ravel_multi_index(codes, tuple(map(len, levels)))

    def is_factor(self, part: Part) -> bool:
        return "levels" in self.learnt[_key(part)]

    def groups(self, effect: Effect) -> list[str]:
        return self.learnt[_group_key(effect.term)]["levels"]

    def matrix(self, effect: Effect, rows: Observations) -> np.ndarray:
        """(rows, the effect's columns)."""
        blocks = []
        for parts, centred in self._blocks(effect.term, effect.formula):
            bases = [basis(part, self.learnt[_key(part)], rows, part in centred) for part in parts]
            blocks.append(reduce(_products, bases, np.ones((len(rows), 1))))
        return np.hstack(blocks)

    def group_codes(self, effect: Effect, rows: Observations) -> np.ndarray:
        """Each row's position among the fitted groups. New groups follow those, in the order of their names."""
        keys, fitted = _group_keys(effect.term, rows), self.groups(effect)
        return pd.Index([*fitted, *sorted(set(keys) - set(fitted))]).get_indexer(keys)

    def data(self, rows: Observations) -> dict[str, np.ndarray]:
        """The values of the model's ``pm.Data`` for these rows."""
        data = {effect.data_name: self.matrix(effect, rows) for effect in self.effects()}
        if self.cell_parts:
            data[CELL] = self.cell_codes(rows)
        return data | {
            effect.group_name: self.group_codes(effect, rows) for effect in self.effects() if effect.term.group
        }

    def _blocks(self, term: Term, formula: Formula) -> list[tuple[list[Part], list[Part]]]:
        """The products of bases that make a term, each with those of its numbers that may be centred.

        Factors always enter as contrasts. So a term also brings each product of fewer of its factors that no earlier
        term has, as ``a:b`` alone brings ``a`` and ``b``. A number is centred only where the model has the product
        without it, since otherwise that would change the model.
        """
        siblings = [own for own in formula.terms if own.group == term.group]
        constant = [] if term.group else [frozenset[Part]()]  # every formula has an intercept
        earlier = {*constant, *(own for other in siblings[: siblings.index(term)] for own in self._spanned(other))}
        every = {*constant, *(own for other in siblings for own in self._spanned(other))}
        new = [[part for part in term.parts if part in own] for own in self._spanned(term) if own not in earlier]
        return [(parts, [part for part in parts if frozenset(parts) - {part} in every]) for parts in new]

    def _spanned(self, term: Term) -> list[frozenset[Part]]:
        factors = [part for part in term.parts if self.is_factor(part)]
        numbers = frozenset(term.parts) - set(factors)
        return [numbers | set(some) for count in range(len(factors) + 1) for some in combinations(factors, count)]

    def to_fields(self) -> dict[str, Any]:
        """Fit for JSON."""
        return {"formulas": [own.text for own in self.formulas], "prefixes": self.prefixes, "learnt": self.learnt}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Design":
        return cls(tuple(map(parse, fields["formulas"])), tuple(fields["prefixes"]), fields["learnt"])


def _key(part: Part) -> str:
    return f"{part.kind} {part.name}"


def _group_key(term: Term) -> str:
    return f"groups {_JOIN.join(part.name for part in term.group)}"


def _group_keys(term: Term, rows: Observations) -> np.ndarray:
    keys = [level_keys(values_of(part, rows)) for part in term.group]
    if len(keys) > 1:  # so that "a:b" in "c" is not "a" in "b:c"
        keys = [
            np.array([key.replace("\\", "\\\\").replace(_JOIN, f"\\{_JOIN}") for key in own], object) for own in keys
        ]
    return reduce(lambda first, second: first + _JOIN + second, keys)


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
