"""What reading a file gives."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Table:
    """Angles read from files, with an account of the columns that are not among them."""

    frame: pd.DataFrame  # radians, NaN where missing; then the kept columns
    units: str  # those of the source; degrees where its columns differ
    left_out: dict[str, str]  # the reason for each column
    doubtful: tuple[str, ...] = ()  # those left out that could be angles after all
    calms: dict[str, int] = field(default_factory=dict)  # by column, the directions dropped for a speed of 0
    calms_inferred: bool = False  # from the columns' names, where no format defines them
    kept: tuple[str, ...] = ()  # the columns of the frame that are no angles, and stand as the file has them
    reading: dict[str, Any] = field(default_factory=dict)  # the options that hold for new rows, fit for JSON
    notes: tuple[str, ...] = ()  # on how the dates were read, where more than one way was open

    @property
    def angles(self) -> pd.DataFrame:
        """The frame without the kept columns."""
        return self.frame.drop(columns=list(self.kept))
