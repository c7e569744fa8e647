"""What a single cell says: a number, a compass point, a clock time, a date, nothing, or something else."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._data import compass


class Kind(IntEnum):
    MISSING = 0
    NUMBER = 1
    COMMA_NUMBER = 2  # 12,5
    DEGREES = 3  # 45° or N45E
    COMPASS = 4
    CLOCK = 5
    DATE = 6
    TEXT = 7


BARE = (Kind.NUMBER, Kind.COMMA_NUMBER)
ANGLES = (*BARE, Kind.DEGREES, Kind.COMPASS, Kind.CLOCK)

_MISSING = {"", "calm", "vrb", "var", "variable", "mm", "na", "n/a", "#n/a", "<na>", "nan", "nat"}
_MISSING |= {"null", "none", "missing", "-", "--", "---", "–", "—", "."}
_MISSING |= {"calme", "calma", "windstille", "windstil", "variabel"}

_DECIMAL = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:e[+-]?\d+)?")
_DEGREES = re.compile(
    rf"([+-]?)({_DECIMAL}) ?(?:°|deg|degrees?)(?: ?({_DECIMAL}) ?['’](?: ?({_DECIMAL}) ?(?:\"|”|''))?)?"
)
_QUADRANT = re.compile(r"([ns])[ .-]?(\d.*?)[ .-]?([ew])")
# Davis stations write 6:30 p, but 6a is a label.
_CLOCK = re.compile(r"(?!\d+ ?[ap]$)(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])(?:\.?m\.?)?)?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    rf"(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d\d?[-/ ]?{_MONTH}[-/ ,]*\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
    r"(?:(?:,? |[t:_])\d\d?(?:[:.h]\d\d){0,2}(?:[.,]\d+)?(?: ?[a-z]{1,4}){0,2}(?: ?[+-]\d\d?:?(?:\d\d)?)?)?"
    r"|(?:\d\d? \d\d? (?:19|20)\d\d|(?:19|20)\d\d \d\d? \d\d?) \d\d?(?::\d\d){1,2}"
    r"|\d{4}-\d\d|(?:19|20)\d{6}[ t:_]\d\d:?\d\d(?::?\d\d)?z?"
)
# Reading a million distinct cells one by one takes seconds, so such a column is judged by this many.
_SAMPLE_CELLS = 500
_LOOKALIKES = str.maketrans({"−": "-", "º": "°", "˚": "°", "′": "'", "″": '"', "\0": " ", "\u200b": " "})


def fold(text: str) -> str:
    """One spelling for texts that differ in letter case, spacing or look-alike characters."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).casefold().split())


@lru_cache(maxsize=4096)  # the first rows are judged several times
def parse_cell(text: str) -> tuple[Kind, float]:
    """The kind of a cell and its value: as written for a number, in degrees or hours where the cell says so."""
    try:
        value = float(text)
    except ValueError:
        return _parse_words(fold(text))
    if "_" in text:  # Python reads 1_2 as 12
        return Kind.TEXT, math.nan
    return (Kind.MISSING if math.isnan(value) else Kind.NUMBER), value


def _parse_words(text: str) -> tuple[Kind, float]:
    if text in _MISSING:
        return Kind.MISSING, math.nan
    if _DATE.fullmatch(text):
        return Kind.DATE, math.nan
    if _NUMBER.fullmatch(text):
        return (Kind.COMMA_NUMBER if "," in text else Kind.NUMBER), _number(text)
    if match := _DEGREES.fullmatch(text):
        degrees, minutes, seconds = map(_number, match.groups()[1:])
        if minutes < 60 and seconds < 60:
            return Kind.DEGREES, (-1 if match[1] == "-" else 1) * (degrees + minutes / 60 + seconds / 3600)
    if match := _CLOCK.fullmatch(text):
        hours, minutes, seconds = map(_number, match.groups()[:3])
        if match[4] is None or hours <= 12:
            hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
            return Kind.CLOCK, hours + minutes / 60 + seconds / 3600
    bearing = _quadrant_bearing(text)
    if bearing is not None:
        return Kind.DEGREES, bearing
    bearing = compass.point_degrees(text)
    return (Kind.TEXT, math.nan) if bearing is None else (Kind.COMPASS, bearing)


def _quadrant_bearing(text: str) -> float | None:
    """S48W is 48° from south towards west."""
    match = _QUADRANT.fullmatch(text)
    if match is None:
        return None
    start, angle, side = match.groups()
    kind, degrees = _parse_words(angle)
    if kind not in (*BARE, Kind.DEGREES) or degrees > 90:
        return None
    from_north = degrees if start == "n" else 180 - degrees
    return from_north if side == "e" else 360 - from_north


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


@dataclass(frozen=True)
class Cells:
    """A column as it was given, with the kind and the value of each cell."""

    raw: np.ndarray
    kinds: np.ndarray
    values: np.ndarray

    def of(self, *kinds: Kind) -> np.ndarray:
        return reduce(np.logical_or, (self.kinds == np.int8(kind) for kind in kinds))

    def count(self, *kinds: Kind) -> int:
        return sum(self._counts[kind] for kind in kinds)

    @cached_property
    def _counts(self) -> dict[Kind, int]:
        return {kind: int(np.count_nonzero(self.of(kind))) for kind in Kind}

    def share(self, *kinds: Kind) -> float:
        """The fraction of the cells that are not missing which are of these kinds."""
        return self.count(*kinds) / max(1, len(self.kinds) - self.count(Kind.MISSING))

    @cached_property
    def numbers(self) -> np.ndarray:
        """The values that do not say their units."""
        return self.values[self.of(*BARE)]

    def foreign_points(self) -> set[str]:
        """All its compass points, in lower case, if some are not English."""
        if not self.count(Kind.TEXT):
            return set()
        words = pd.unique(self.raw[self.of(Kind.TEXT)])[:_SAMPLE_CELLS]
        foreign = {text for word in words if compass.is_point(text := fold(_as_text(word)))}
        return foreign | self.english_points() if foreign else set()

    def english_points(self) -> set[str]:
        return {fold(_as_text(word)) for word in pd.unique(self.raw[self.of(Kind.COMPASS)])}

    def with_points(self, degrees: Mapping[str, float]) -> "Cells":
        """The same cells, with these words read as compass points."""
        rows = np.flatnonzero(self.of(Kind.TEXT, Kind.COMPASS))
        positions, words = pd.factorize(self.raw[rows])
        bearings = np.array([degrees.get(fold(_as_text(word)), np.nan) for word in words])[positions]
        kinds = self.kinds.copy()
        values = self.values.copy()
        kinds[rows] = np.where(np.isnan(bearings), Kind.TEXT, Kind.COMPASS)
        values[rows] = bearings
        return Cells(self.raw, kinds, values)


def missing_codes(na_values: Any, column: Any = None) -> list[str]:
    """The user's codes that apply to a column, as text."""
    if isinstance(na_values, Mapping):
        na_values = na_values.get(column)
    if na_values is None:
        return []
    several = isinstance(na_values, Iterable) and not isinstance(na_values, str)
    return [fold(str(code)) for code in (na_values if several else [na_values])]


def parse_column(raw: np.ndarray, codes: list[str]) -> Cells:
    """Read a one-dimensional array of any type, with ``codes`` as further marks of a missing cell."""
    if raw.dtype.kind in "iuf":
        values = raw.astype(float, copy=bool(codes))
        kinds = _kinds(np.isnan(values), Kind.NUMBER)
    elif raw.dtype.kind == "m":
        values = raw / np.timedelta64(1, "h")
        kinds = _kinds(np.isnan(values), Kind.CLOCK)
    elif raw.dtype.kind == "M":
        values = np.full(len(raw), np.nan)
        kinds = _kinds(np.isnat(raw), Kind.DATE)
    else:
        kinds, values = _parse_texts(raw, codes)

    for kind, code in map(parse_cell, codes):
        if kind in BARE:
            # 999.9 stored in single precision differs from the code by up to 6e-8 of itself.
            near = np.abs(values - code) <= 1e-7 * abs(code) if math.isfinite(code) else values == code
            hit = near & (kinds != Kind.COMPASS) & (kinds != Kind.CLOCK)
            kinds[hit] = Kind.MISSING
            values[hit] = np.nan
    return Cells(raw, kinds, values)


def _kinds(missing: np.ndarray, kind: Kind) -> np.ndarray:
    return (~missing).view(np.int8) * np.int8(kind)  # Kind.MISSING is 0


def _as_text(cell: Any) -> str:
    return cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)


def _parse_texts(raw: np.ndarray, codes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    if raw.dtype != object or pd.api.types.infer_dtype(raw, skipna=False) != "string":
        raw = np.array([_as_text(cell) for cell in raw], dtype=object)
    kinds = np.empty(len(raw), dtype=np.int8)
    values = np.full(len(raw), np.nan)
    kind, alike = _dates_or_prose(raw)
    kinds[alike] = kind
    kinds[~alike], values[~alike] = _parse_each(raw[~alike], codes)
    return kinds, values


def _dates_or_prose(texts: np.ndarray) -> tuple[Kind, np.ndarray]:
    """In a long column of ever different dates or words, their kind and the cells as long as a sampled one."""
    if len(texts) > 10 * _SAMPLE_CELLS:
        sample = set(texts[:: len(texts) // _SAMPLE_CELLS])
        parsed = {text: kind for text in sample if (kind := parse_cell(text)[0]) != Kind.MISSING}
        kinds = set(parsed.values())
        if 2 * len(parsed) > _SAMPLE_CELLS and kinds in ({Kind.DATE}, {Kind.TEXT}):
            lengths = np.fromiter(map(len, texts), dtype=np.int32, count=len(texts))
            return kinds.pop(), np.isin(lengths, list(set(map(len, parsed))))
    return Kind.TEXT, np.zeros(len(texts), dtype=bool)


def _parse_each(raw: np.ndarray, codes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Parse each distinct text once."""
    positions, texts = pd.factorize(raw)
    parsed = [(Kind.MISSING, math.nan) if codes and fold(text) in codes else parse_cell(text) for text in texts]
    kinds = np.array([kind for kind, _ in parsed], dtype=np.int8)
    values = np.array([value for _, value in parsed], dtype=float)

    # Where no other cell has a decimal comma, 9,999 is the code 9999 with its thousands marked.
    commas = kinds == Kind.COMMA_NUMBER
    if all(re.fullmatch(r"-?9+,999", text.strip()) for text in texts[commas]):
        kinds[commas], values[commas] = Kind.NUMBER, np.round(1000 * values[commas])
    return kinds[positions], values[positions]
