"""The kinds of model, their options and the kinds of index, combined so that every pair occurs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

ANGLES = ["wind", "wave", "swell"]
CENTRES = np.array([[3.0, -1.0, 0.6], [1.9, 0.1, -0.4]])  # of two clusters, on the circle; one straddles ±π
SITES = ["north", "east"]  # not in alphabetical order
HABITATS, FLOCKS = ["reef", "bay", "shelf"], ["b", "d", "a", "c"]  # the levels of a factor, and of a group
DEPTH = 30.0  # about the middle of a number
ID = "_id"  # a column that follows each row through the changes, and that the package never sees


class Option(NamedTuple):
    """``arguments`` of ``build_model`` are made from the columns' present names, so that they follow a renaming."""

    arguments: Callable = lambda name, case: {}
    columns: Callable = lambda rows, rng: {}  # that are no angles
    needs: tuple[str, ...] = ()  # other options


def _sites(rows):
    return np.repeat(SITES, [rows // 2 + 1, rows - rows // 2 - 1])


def _covariates(rows, rng):
    at = np.arange(rows)
    return {"habitat": np.take(HABITATS, at % 3), "depth": rng.normal(DEPTH, 8, rows), "flock": np.take(FLOCKS, at % 4)}


def _formula(name, case):
    """Under "auto" a formula can only cross factors."""
    terms = [name["habitat"]]
    if case.has_number:
        terms += [name["depth"], f"(1 | {name['flock']})", *_CYCLES.get(case.index, [])]
    target = {"mixture": "weight", "markov": "transition"}.get(case.kind, "")
    return f"{target} ~ {' + '.join(terms)}"


def _speeds(rows, rng):
    """With zeros, and with missing cells."""
    at = np.arange(rows)
    return {"speed": np.where(at % 7 == 3, np.nan, (at % 6 != 2) * rng.gamma(3, 2, rows))}


def _with_turns(name, case):
    return {"link": "turn", "formula": [_formula(name, case), f"kappa ~ {name['habitat']}"]}


_CYCLES = {"dates": ["yearly()"], "zoned": ["daily(2)"], "periods": ["yearly(2)"], "levels": ["yearly()"]}
KINDS = {
    "independent": {},
    "serial": {"serial": True},
    "mixture": {"components": 2},
    "markov": {"serial": True, "components": 2},
}
OPTIONS = {
    "ctpn": Option(lambda name, case: {"family": "ctpn"}),
    "phase": Option(lambda name, case: {"phase": True}),
    "axial": Option(lambda name, case: {"axial": [name["wave"]]}),
    "series": Option(lambda name, case: {"series": name["site"]}, lambda rows, rng: {"site": _sites(rows)}),
    "gaps": Option(),  # missing cells, and rows left out of a clock
    "auto": Option(lambda name, case: {"components": "auto"}),
    "formula": Option(lambda name, case: {"formula": _formula(name, case)}, _covariates),
    "turn": Option(_with_turns, needs=("formula",)),
    "linear": Option(lambda name, case: {"linear": {name["speed"]: "weibull"}}, _speeds),
    "degrees": Option(lambda name, case: {"units": "degrees"}),  # of every table that does not state its own
}
# From the rows' numbers of steps, which start again in each series. The zoned hours span a change of the clocks.
INDEXES = {
    "none": lambda at: pd.RangeIndex(len(at)),
    "dates": lambda at: pd.date_range("2024-02-25", periods=99, freq="D", name="time")[at],
    "zoned": lambda at: pd.date_range("2024-10-26 22:00", periods=99, freq="h", tz="Europe/Rome", name="time")[at],
    "periods": lambda at: pd.period_range("2023-11", periods=99, freq="M", name="time")[at],
    "numbers": lambda at: pd.Index(2.5 * at + 10, name="time"),
    "labels": lambda at: pd.Index([f"bird {7 * k % len(at)}x" for k in range(len(at))], name="bird"),
    "repeated": lambda at: pd.Index([f"nest {'cab'[k % 3]}" for k in range(len(at))], name="nest"),
    "levels": lambda at: pd.MultiIndex.from_arrays([_sites(len(at)), INDEXES["dates"](at)], names=["site", "time"]),
}


def is_allowed(kind, word):
    """Whether a kind of model can have an option or an index."""
    if word == "auto":
        return "components" in KINDS[kind]
    if word == "turn":
        return "components" not in KINDS[kind]
    return word != "repeated" or "serial" not in KINDS[kind]


CASES = """
independent none     formula turn degrees linear
independent dates    ctpn phase axial series gaps formula
independent zoned    axial gaps degrees linear
independent periods  ctpn series formula turn
independent numbers  phase gaps
independent labels   ctpn axial formula turn degrees
independent repeated phase series gaps formula turn linear
independent levels   ctpn phase axial formula turn
serial      none     ctpn phase axial series gaps
serial      dates    formula turn degrees
serial      zoned    ctpn phase series formula turn
serial      periods  phase axial gaps formula degrees linear
serial      numbers  ctpn axial series formula turn degrees
serial      labels   phase gaps linear
serial      levels   series gaps degrees
mixture     none     axial auto
mixture     dates    ctpn gaps linear
mixture     zoned    phase series formula
mixture     periods  gaps auto formula
mixture     numbers  ctpn phase linear
mixture     labels   series gaps auto
mixture     repeated ctpn axial auto degrees
mixture     levels   axial gaps
markov      none     series gaps
markov      dates    phase auto degrees
markov      zoned    ctpn axial gaps auto
markov      periods  ctpn series
markov      numbers  axial gaps auto
markov      labels   phase axial series
markov      levels   ctpn phase auto linear
markov      dates    series gaps formula linear
"""


@dataclass(frozen=True)
class Case:
    kind: str
    index: str
    options: tuple[str, ...]

    def __str__(self):
        return "-".join([self.kind, self.index, *self.options])

    @property
    def in_time(self):
        return "serial" in KINDS[self.kind]

    @property
    def has_components(self):
        return "components" in KINDS[self.kind]

    @property
    def has_series(self):
        return "series" in self.options or self.index == "levels"

    @property
    def has_formula(self):
        return "formula" in self.options

    @property
    def has_number(self):
        return self.has_formula and "auto" not in self.options

    @property
    def has_clock(self):
        return self.index not in ("none", "labels", "repeated")

    @property
    def folds(self):
        """How many times each angle's period goes into a turn."""
        return pd.Series([2 if name == "wave" and "axial" in self.options else 1 for name in ANGLES], ANGLES)

    @property
    def levels(self):
        return {("kind", self.kind), ("index", self.index)} | {(name, name in self.options) for name in OPTIONS}

    def arguments(self, names):
        arguments = dict(KINDS[self.kind])
        for name in self.options:
            arguments |= OPTIONS[name].arguments(names, self)
        return arguments

    def table(self, rows, seed):
        """With no cell missing."""
        rng = np.random.default_rng(seed)
        steps = 1 + (np.arange(rows) % 4 == 2) * ("gaps" in self.options)
        at = pd.Series(steps).groupby(_sites(rows) if self.has_series else np.zeros(rows)).cumsum().to_numpy()
        angles = CENTRES[np.arange(rows) // 3 % 2 * self.has_components] + rng.normal(0, 0.5, (rows, len(ANGLES)))
        table = pd.DataFrame(angles, INDEXES[self.index](at), ANGLES) / self.folds
        for name in self.options:
            columns = OPTIONS[name].columns(rows, rng)
            table = table.assign(**{key: x for key, x in columns.items() if key not in table.index.names})
        if self.has_formula and not self.has_number:
            table = table.drop(columns=["depth", "flock"])
        table[ID] = np.arange(rows)
        table.attrs = {"time_unit": "ps"} if self.index == "numbers" else {}
        return table

    def coming(self, table, steps):
        """Which are the last ``steps`` rows of the first series."""
        first = table[ID][_sites(len(table)) == SITES[0]] if self.has_series else table[ID]
        return table[ID].isin(first.iloc[-steps:]).to_numpy()


CASES = [Case(kind, index, tuple(options)) for kind, index, *options in map(str.split, CASES.strip().splitlines())]
