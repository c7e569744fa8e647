"""What a file holds, before any column is chosen or converted. Every format is read into this."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pymc_torus._clock.written import durations
from pymc_torus._data.cells import Cells, Kind, parse_column
from pymc_torus._data.unit_names import Unit, angle_unit


@dataclass(eq=False)
class Column:
    name: str
    raw: np.ndarray  # texts, numbers or times
    unit_text: str = ""  # as the file writes it
    unit: Unit | None = None  # that of an angle; by default the one that unit_text names
    codes: Sequence[str] = ()  # further marks of a missing cell
    meaning: str = ""  # what it holds, in words; by default its name
    is_row_labels: bool = False  # the first column, with no name in a header that names the others

    def __post_init__(self) -> None:
        self.unit = self.unit or angle_unit(self.unit_text)
        self.meaning = self.meaning or self.name

    @cached_property
    def cells(self) -> Cells:
        return parse_column(self.raw, list(self.codes))

    @property
    def is_dates(self) -> bool:
        return self.cells.share(Kind.DATE) > 0.5

    @property
    def is_text(self) -> bool:
        return self.cells.share(Kind.TEXT, Kind.COMPASS) > 0.5

    @cached_property
    def texts(self) -> np.ndarray:
        """The cells as text, empty where missing."""
        texts = np.where(self.cells.of(Kind.MISSING), "", self.raw) if self.cells.count(Kind.MISSING) else self.raw
        if pd.api.types.infer_dtype(texts, skipna=False) != "string":
            return np.array([str(cell) for cell in texts], dtype=object)
        return texts

    @property
    def texts_are_durations(self) -> bool:
        return self.is_text and durations(self.texts[:1]) is not None

    @property
    def is_clock(self) -> bool:
        return self.cells.share(Kind.CLOCK) > 0.5


@dataclass(frozen=True)
class Records:
    """A file's columns, and what its format says of them. What is None is inferred."""

    columns: list[Column]
    lines: np.ndarray | None = None  # of the rows, in a text or a sheet
    angles: list[str] | None = None
    left_out: dict[str, str] = field(default_factory=dict)  # the format's own reasons
    calms: dict[str, np.ndarray] | None = None  # by direction, the rows in which it is not defined
    index: pd.Index | None = None
    time_unit: str | None = None  # of a numeric index
    in_utc: bool = False  # the index, by the format's definition
    sort_by_time: bool = False
    flagged: dict[str, int] = field(default_factory=dict)  # by column, the values that its quality flags removed
    unread: dict[str, str] = field(default_factory=dict)  # angles that are not among the columns, and why
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)  # for a missing cell in the other columns

    def place(self, name: str, row: int) -> str:
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"column {name!r}, row {row + 1}{line}"


def distinct_names(names: Sequence[str]) -> list[str]:
    """The names, with ``.1``, ``.2``, … after those that repeat."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        distinct.append(f"{name}.{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return distinct


def calms_by_speed(columns: Sequence[Column], speeds: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The rows in which each direction's speed is 0, for the pairs of which both are there."""
    by_name = {column.name: column for column in columns}
    return {
        direction: by_name[speed].cells.values == 0
        for direction, speed in speeds.items()
        if direction in by_name and speed in by_name
    }
