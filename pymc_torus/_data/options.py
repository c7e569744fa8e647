"""What the user said about a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pymc_torus._circle import check_units
from pymc_torus._data.cells import fold
from pymc_torus._data.compass import check_language
from pymc_torus._data.messages import COLUMNS, KEEP, TURN_OPTION, UV, VECTORS, listing

Name = str | int  # of a column, or its position from 0


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_angles``, which describes them."""

    units: str | None = None
    columns: Sequence[Name] | None = None
    na_values: Any = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    member: str | None = None
    series: Sequence[Name] | None = None
    counts: Name | None = None
    turn: float | None = None
    vectors: str | None = None
    uv: Sequence[Sequence[Name]] = ()
    language: str | None = None
    keep_calms: bool = False
    keep: Sequence[Name] | None = None
    prefix: str = ""  # what this file's names get in front, among several files

    def __post_init__(self) -> None:
        if self.units is not None:
            check_units(self.units)
        check_language(self.language)
        if self.turn is not None and not (isinstance(self.turn, Real) and 1 <= self.turn < math.inf):
            raise ValueError(f"{TURN_OPTION} is the number that stands for a full turn, such as 16, not {self.turn!r}.")
        if self.vectors not in (None, "from", "towards"):
            raise ValueError(f"Pass {VECTORS}, not {self.vectors!r}.")
        if any(len(pair) != 2 for pair in self.uv):
            raise ValueError(f"{UV} takes pairs of columns: the eastward component, then the northward.")
        if self.uv and self.vectors is None:
            raise ValueError(f"{UV} needs {VECTORS}. Winds are named by where they come from, and currents towards.")

    def find(self, name: Name, names: Sequence[str]) -> str | None:
        """A column: by its name, then in any letter case, then by its number from 0."""
        text = str(name).strip()
        for same in (str, fold):
            found = [own for own in names if same(text) in (same(own), same(self.prefix + own))]
            if len(found) == 1:
                return found[0]
        return names[name] if isinstance(name, int) and 0 <= name < len(names) else None

    def require(self, name: Name, names: Sequence[str], option: str) -> str:
        found = self.find(name, names)
        if found is None:
            raise no_such_column(name, names, option)
        return found

    def chosen(self, names: Sequence[str]) -> list[str] | None:
        return None if self.columns is None else self._each(self.columns, names, COLUMNS)

    def kept(self, names: Sequence[str]) -> list[str]:
        return self._each(self.keep or [], names, KEEP)

    def _each(self, asked: Sequence[Name], names: Sequence[str], option: str) -> list[str]:
        """The columns asked for. Among several files, each need hold only some of them."""
        chosen = []
        for name in asked:
            found = self.find(name, names)
            # A netCDF variable gives a column for each station or depth.
            matches = [found] if found is not None else [own for own in names if own.startswith(f"{name}[")]
            if not matches and not self.prefix:
                raise no_such_column(name, names, option)
            chosen += matches
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"{option} names a column twice.")
        return chosen


def no_such_column(name: Name, names: Sequence[str], option: str = COLUMNS) -> ValueError:
    return ValueError(f"{option} asks for {name!r}, but the columns are {listing(names)}.")
