"""What a reader returns, and the choice of columns by the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from pymc_torus._data.cells import fold
from pymc_torus._data.convert import COLUMNS


@dataclass(frozen=True)
class Table:
    """Angles read from files, with an account of the columns that are not among them."""

    frame: pd.DataFrame  # radians, NaN where missing
    units: str  # those of the source; degrees where its columns differ
    left_out: dict[str, str]  # the reason for each column
    doubtful: tuple[str, ...] = ()  # those left out that could be angles after all
    calms: dict[str, int] = field(default_factory=dict)  # by column, the directions dropped for a speed of 0


@dataclass(frozen=True)
class Selection:
    """The columns a user asked for, as they apply to one file."""

    wanted: Sequence[str | int]
    prefix: str = ""  # what this file's names get in front, among several files

    def find(self, name: str | int, names: Sequence[str]) -> int | None:
        """The position of a column: by its name, then in any letter case, then by its number from 0."""
        text = str(name).strip()
        for same in (str, fold):
            found = [j for j, own in enumerate(names) if same(text) in (same(own), same(self.prefix + own))]
            if len(found) == 1:
                return found[0]
        return name if isinstance(name, int) and 0 <= name < len(names) else None

    def positions(self, names: Sequence[str]) -> list[int]:
        found = [self.find(name, names) for name in self.wanted]
        if None in found and not self.prefix:
            raise no_such_column(self.wanted[found.index(None)], names)
        positions = [j for j in found if j is not None]
        if len(set(positions)) < len(positions):
            raise ValueError(f"{COLUMNS} names a column twice.")
        return positions


def no_such_column(name: str | int, names: Sequence[str]) -> ValueError:
    return ValueError(f"{COLUMNS} asks for {name!r}, but the columns are {listing(names)}.")


def listing(names: Sequence[str]) -> str:
    """Names for a message, which stays on one line."""
    return ", ".join(repr(name[:40]) for name in names[:20]) + (", …" if len(names) > 20 else "")
