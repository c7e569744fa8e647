"""What the columns and the index of the user's table mean.

A schema is made once, from the table that a model is built on. Every later table is matched to it.
"""

import json
from collections.abc import Hashable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_torus._circle import wrap
from pymc_torus._table.covariates import Covariate
from pymc_torus._table.linear import LinearColumn

Label = int | str  # a column's name, as a coordinate and a saved file can hold it
FINEST = float(np.radians(0.01))  # the resolution of angles that show no rounding


def as_label(name: Hashable) -> Label:
    return int(name) if isinstance(name, int | np.integer) and not isinstance(name, bool) else str(name)


@dataclass(frozen=True)
class Column:
    """A column of angles that a model explains.

    A model knows only the circle. An axis, whose two ends are the same, is put onto it by doubling.
    """

    name: Label
    role: Literal["angle", "axis"] = "angle"
    resolution: float = FINEST  # the step to which it seems to have been rounded, on the circle
    alias: Label | None = None  # its name in the user's table, where a model written by hand gives it another

    @property
    def is_axis(self) -> bool:
        return self.role == "axis"

    @property
    def period(self) -> float:
        return np.pi if self.is_axis else 2 * np.pi

    @property
    def title(self) -> str:
        """What to call it in a sentence or on a figure."""
        return f"angle {self.name}" if isinstance(self.name, int) else self.name

    def onto_circle(self, radians: ArrayLike) -> np.ndarray:
        return np.multiply(radians, 2 * np.pi / self.period)

    def off_circle(self, angles: ArrayLike) -> np.ndarray:
        """The inverse of ``onto_circle``. Neither wraps."""
        return np.multiply(angles, self.period / (2 * np.pi))


@dataclass(frozen=True)
class Source:
    """How the command read the table from its file."""

    units: str  # those in which the file had its angles, and in which the user wants answers
    reading: dict[str, Any] = field(default_factory=dict)  # the reader's options that hold for new rows too


@dataclass(frozen=True)
class Schema:
    angles: tuple[Column, ...]
    units: str = "radians"  # of the angles in a table that is given in Python, unless they carry their own
    series: Label | None = None  # the column, or the level of the index, that says which series a row belongs to
    time: Label | None = None  # the name of the index, or of its last level
    source: Source | None = None
    covariates: tuple[Covariate, ...] = ()
    ignored: tuple[str, ...] = ()  # other columns, which a formula that names its angles leaves alone
    is_zoned: bool = False  # whether the times have a zone
    linear: tuple[LinearColumn, ...] = ()

    @property
    def names(self) -> pd.Index:
        return pd.Index([column.name for column in self.angles])

    @property
    def explained(self) -> pd.Index:
        """The names of the angles, and then those of the linear columns."""
        return pd.Index([*self.names, *(column.name for column in self.linear)])

    @property
    def periods(self) -> np.ndarray:
        return np.array([column.period for column in self.angles])

    @property
    def has_axes(self) -> bool:
        return any(column.is_axis for column in self.angles)

    @property
    def shown_units(self) -> str:
        """Those that the user thinks in."""
        return self.source.units if self.source else self.units

    def is_no_angle(self, name: Hashable) -> bool:
        """Whether a column of this name had another use in the fitted table, or none."""
        return str(name) in [*self.ignored, *(own.name for own in self.covariates), *(own.name for own in self.linear)]

    def find(self, name: Hashable) -> int | None:
        """The position of an angle. A number and its text are one name, since a file cannot tell them apart."""
        for own in ([column.alias for column in self.angles], [column.name for column in self.angles]):
            texts = [None if label is None else str(label) for label in own]
            if str(name) in texts:
                return texts.index(str(name))
        return None

    def position(self, name: Hashable) -> int:
        found = self.find(name)
        if found is None:
            known = ", ".join(str(column.name if column.alias is None else column.alias) for column in self.angles)
            raise ValueError(f"The model has no angle {as_label(name)!r}. Its angles are: {known}.")
        return found

    def onto_circle(self, radians: np.ndarray) -> np.ndarray:
        """A table, whose last axis runs over the angles, as the model has it."""
        return wrap(radians * (2 * np.pi / self.periods)) if self.has_axes else radians

    def off_circle(self, angles: np.ndarray) -> np.ndarray:
        """Back to directions in [−π, π), and axes in [−π/2, π/2). Any linear columns after them stay as they are."""
        angles, linear = np.split(angles, [len(self.angles)], axis=-1)
        return np.concatenate([wrap(angles) * (self.periods / (2 * np.pi)), linear], axis=-1)

    def log_jacobian(self, angles: np.ndarray) -> np.ndarray:
        """What turns the log density of each row on the circle into that of its axes, over half a turn."""
        return ~np.isnan(angles) @ np.log(2 * np.pi / self.periods)

    def to_json(self) -> str:
        """With no linear columns, it is as earlier releases read it."""
        return json.dumps({name: x for name, x in asdict(self).items() if x or name != "linear"})

    @classmethod
    def from_json(cls, text: str) -> "Schema":
        fields = json.loads(text)
        fields["angles"] = tuple(Column(**column) for column in fields["angles"])
        fields["source"] = fields["source"] and Source(**fields["source"])
        fields["linear"] = tuple(LinearColumn(**column) for column in fields.get("linear", ()))
        covariates = [Covariate(**own | {"levels": tuple(own["levels"])}) for own in fields["covariates"]]
        return cls(**fields | {"covariates": tuple(covariates), "ignored": tuple(fields["ignored"])})
