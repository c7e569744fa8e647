"""Telling a header from titles above it and from data below it."""

import re
from collections import Counter
from functools import cache

import numpy as np

from pymc_torus._data import compass
from pymc_torus._data.cells import ANGLES, BARE, Kind, fold, parse_cell
from pymc_torus._data.convert import LIMIT
from pymc_torus._data.delimited import is_prose
from pymc_torus._data.grid import SAMPLE_ROWS, Grid, Row
from pymc_torus._data.infer.names import calendar_part, is_unit, names_identifier, names_time
from pymc_torus._data.messages import warn
from pymc_torus._data.unit_names import angle_unit

_STATION_NUMBER = 1000  # from here up, a number above a column of angles is its name


class Top:
    """The first rows of a file, judged against what their columns hold further down."""

    def __init__(self, grid: Grid, codes: list[str]) -> None:
        self.rows = _without_legend(grid.rows[:SAMPLE_ROWS])
        self.spaced = grid.spaced
        later = len(self.rows) // 2
        lengths = Counter(len(row.cells) for row in self.rows[later:])
        self.width = max(lengths, key=lambda length: (lengths[length], length))
        self.texts = np.array([(row.cells + [""] * self.width)[: self.width] for row in self.rows], dtype=object)
        parsed = np.array(
            [
                [(Kind.MISSING, np.nan) if fold(cell) in codes else parse_cell(cell) for cell in row]
                for row in self.texts
            ]
        )
        self.kinds = parsed[..., 0]
        self.values = parsed[..., 1]
        self._mark_foreign_points(later)
        self.readable = np.isin(self.kinds, (*ANGLES, Kind.DATE))

        count = self.readable[later:].sum(axis=0)
        words = (self.kinds[later:] == Kind.TEXT).sum(axis=0)
        self.valued = (count >= words) & self.readable.any(axis=0)
        self.small = 2 * (np.abs(self.values[later:]) > LIMIT["degrees"]).sum(axis=0) <= count
        self.dated = (self.kinds[later:] == Kind.DATE).any(axis=0)
        self.labels = cache(self._labels)

    def _mark_foreign_points(self, later: int) -> None:
        """Words such as NO and Süd are values, in a column of little else."""
        for j in np.flatnonzero((self.kinds[later:] == Kind.TEXT).any(axis=0)):
            points = np.array([compass.is_point(fold(text)) for text in self.texts[:, j]])
            if 2 * points[later:].sum() > (self.kinds[later:, j] != Kind.MISSING).sum():
                self.kinds[points, j] = Kind.COMPASS

    def _labels(self, i: int) -> np.ndarray:
        """The cells of a row that read as names: words over values, "N" over numbers, stations' numbers."""
        kinds = self.kinds[i]
        below = self.kinds[i + 1 :]
        labels = self.valued & (kinds == Kind.TEXT)
        measured = self.valued & ~self.dated
        points = (kinds == Kind.COMPASS) & np.isin(below, BARE).any(axis=0) & ~(below == Kind.COMPASS).any(axis=0)
        large = self.small & (self.values[i] >= _STATION_NUMBER) & ~(self.values[i + 1 :] == self.values[i]).any(axis=0)
        unnamed = (self.texts[i] == "") & labels.any()  # as above row labels
        if (points | large | labels | unnamed)[measured].all() and len(set(self.texts[i, measured])) == measured.sum():
            nines = np.array([set(text) <= set("9.,0") for text in self.texts[i]])
            labels |= measured & (points | (large & ~nines))
        for j in np.flatnonzero(~self.valued & (kinds == Kind.TEXT)):
            labels[j] = _is_known_name(self.texts[i, j]) and self.texts[i, j] not in self.texts[i + 1 :, j]
        return labels

    def header(self, *, forced: bool) -> int | None:
        """The position of the header among the rows, or None."""
        if not self.valued.any() and (self.kinds == Kind.TEXT).any():  # no value in sight to judge by
            return max(range(len(self.rows)), key=lambda i: (self.kinds[i] == Kind.TEXT).sum())
        candidates: list[int] = []
        for i in range(len(self.rows)):
            dated = (self.dated & (self.kinds[i] == Kind.DATE)).any()
            if self._ends_other_table(i):
                candidates.clear()
            elif not self.labels(i).any():
                if self.readable[i, self.valued].all() or (dated and self._spans(i)):
                    break
            elif self._spans(i) and not dated and not (candidates and self.is_units(i)):
                candidates.append(i)
        if not candidates:
            first = self.after_titles()
            return first if forced or self._is_numbered(first) else None

        at = max(candidates, key=lambda i: (self._weight(i), i))
        line = self.rows[at].line
        if at - 1 in candidates and self._weight(at - 1) == self._weight(at) and self.rows[at - 1].line == line - 1:
            warn(f"Line {line} was taken for the header, and line {line - 1} for a title above it.")
        if any(self.readable[i, 1:].any() and not (self.kinds[i] == Kind.TEXT).any() for i in range(at)):
            warn(f"Line {line} was taken for the header, and the values above it were left out.")
        if not forced and self._could_be_data(at):
            raise ValueError(
                f"line {line} could be the header, or data with a cell that is not an angle. Mend its cells, "
                "give each column a name that is not a number, or pass header=True (--header)."
            )
        return at

    def _ends_other_table(self, i: int) -> bool:
        """Whether a row closes a small table of another shape, such as a site's coordinates above its record."""
        if i + 1 == len(self.rows) or self.rows[i + 1].line == self.rows[i].line + 1:
            return False
        other_shape = any(self.rows[i].cells[self.width :]) or (self.dated & np.isin(self.kinds[i], BARE)).any()
        named = self.labels(i + 1)[self.valued].all() and self._spans(i + 1) and not self.is_units(i + 1)
        return bool(other_shape and self.readable[i, 0] and named)

    def after_titles(self) -> int:
        return next((i for i in range(len(self.rows)) if not self._is_title(i)), 0)

    def has_own_words(self, i: int) -> bool:
        """Whether a row has a word that no later row repeats, as a header would."""
        return any(self.texts[i, j] not in self.texts[i + 1 :, j] for j in np.flatnonzero(self.kinds[i] == Kind.TEXT))

    def _is_title(self, i: int) -> bool:
        has_words = any(re.search(r"[^\W\d]{2}", text) for text in self.texts[i, self.kinds[i] == Kind.TEXT])
        if self.spaced:
            return bool(has_words and not self._spans(i) and self.labels(i).any())
        return bool(has_words and self.width > 1 and not self.readable[i].any() and not any(self.texts[i, 1:]))

    def is_units(self, i: int) -> bool:
        """Whether row i gives the units of the names in the row above."""
        cells = [cell.lstrip("#") for cell in self.texts[i, self.valued & ~self.dated] if cell]
        units = sum(map(is_unit, cells))
        # CF writes the unit of a ratio as 1, and that of salinity as 1e-3.
        ratios = np.isin(self.texts[i], ["1", "1e-3", "0.001"])
        multiples = (self.kinds[i] == Kind.DEGREES) & ~(self.kinds[i + 1 :] == Kind.DEGREES).any(axis=0)  # 0.1 deg
        multiples &= np.array([angle_unit(text) is not None for text in self.texts[i]])
        letters = (self.kinds[i] == Kind.COMPASS) & ~(self.kinds[i + 1 :] == Kind.COMPASS).any(axis=0)  # s, W
        if (self.readable[i] & ~ratios & ~multiples & ~letters).any() or not self._spans(i - 1):
            return False
        if any(map(angle_unit, cells)):
            return True
        if self.readable[i].any():
            return False
        return 2 * units > len(cells) and bool(self.labels(i).any() or (self.dated.any() and units == len(cells)))

    def _spans(self, i: int) -> bool:
        """Whether a row reaches across the table, as a title does not."""
        length = len(self.rows[i].cells)
        if self.spaced:
            return length in (self.width - 1, self.width)  # R gives its row names no header cell
        if 1 < length < self.width and (self.kinds[i, :length] == Kind.TEXT).all():
            return True  # a header that lacks names, to be reported as such
        filled = (self.texts[i] != "")[1:][self.valued[1:]]
        return bool(2 * filled.sum() >= len(filled))

    def _weight(self, i: int) -> tuple[bool, int, int]:
        fits = not self.spaced or len(self.rows[i].cells) == self.width
        return fits, len(set(self.texts[i]) - {""}), len(set(self.texts[i, self.labels(i)]))

    def _could_be_data(self, i: int) -> bool:
        """A first row with a mistyped cell must not pass for a header."""
        named = any(self.dated[j] or _is_known_name(self.texts[i, j]) for j in np.flatnonzero(self.labels(i)))
        labels = self.texts[i, self.labels(i) & (self.kinds[i] == Kind.TEXT)]
        if len(labels) == 1 and re.fullmatch(r"\W?\d[\d.]*\D?\d*", labels[0]):  # 8o, 80? or ~80
            return True
        return not named and bool((self.valued & ~self.labels(i) & (np.abs(self.values[i]) <= LIMIT["degrees"])).any())

    def _is_numbered(self, i: int) -> bool:
        """Whether a row is the header 0, 1, 2, … that pandas writes for columns with no name."""
        cells = self.rows[i].cells
        numbers = cells[1:] if cells[0] == "" else cells
        if numbers != [str(j) for j in range(len(numbers))]:
            return False
        others_have_decimals = all("." in text for text in self.texts[i + 1 :, -1] if text)
        if len(cells) < 3 and cells[0] != "" and not others_have_decimals:
            return False
        warn(
            f"Line {self.rows[i].line} was taken for a header of column numbers. "
            "If it is data, pass header=False (--no-header)."
        )
        return True


def _without_legend(rows: list[Row]) -> list[Row]:
    """A legend under a short table could outnumber its rows."""
    end = len(rows)
    while end and is_prose(" ".join(rows[end - 1].cells)) and not _has_values(rows[end - 1]):
        end -= 1
    return rows[:end] if end > 1 else rows


def _has_values(row: Row) -> bool:
    return parse_cell(row.cells[-1])[0] in (*ANGLES, Kind.DATE)


def _is_known_name(text: str) -> bool:
    return names_identifier(text) or names_time(text) or calendar_part(text) is not None
