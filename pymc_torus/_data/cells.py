"""What a single cell says: a number, a compass point, a clock time, a date, nothing, or something else."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd


class Kind(IntEnum):
    MISSING = 0
    NUMBER = 1
    COMMA_NUMBER = 2  # 12,5
    DEGREES = 3  # 45°
    COMPASS = 4
    CLOCK = 5
    DATE = 6
    TEXT = 7


BARE = (Kind.NUMBER, Kind.COMMA_NUMBER)
ANGLES = (*BARE, Kind.DEGREES, Kind.COMPASS, Kind.CLOCK)

_MISSING = {"", "calm", "vrb", "var", "variable", "mm", "na", "n/a", "#n/a", "<na>", "nan", "nat"}
_MISSING |= {"null", "none", "missing", "-", "--", "---", "–", "—", "."}

_POINTS = (
    "n nbe nne nebn ne nebe ene ebn e ebs ese sebe se sebs sse sbe "
    "s sbw ssw swbs sw swbw wsw wbs w wbn wnw nwbw nw nwbn nnw nbw"
)
_COMPASS = {point: 11.25 * i for i, point in enumerate(_POINTS.split())}
_COMPASS_WORD = re.compile(r"(n)orth|(e)ast|(s)outh|(w)est|(b)y|[ -]")

_DECIMAL = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:e[+-]?\d+)?")
_DEGREES = re.compile(
    rf"([+-]?)({_DECIMAL}) ?(?:°|deg|degrees?)(?: ?({_DECIMAL}) ?['’](?: ?({_DECIMAL}) ?(?:\"|”|''))?)?"
)
_CLOCK = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    rf"(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d\d?[-/ ]?{_MONTH}[-/ ,]*\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
    r"(?:(?:,? |[t:_])\d\d?(?:[:.h]\d\d){0,2}(?:[.,]\d+)?(?: ?[a-z]{1,4}){0,2}(?: ?[+-]\d\d:?(?:\d\d)?)?)?"
    r"|\d{4}-\d\d"
)
_LOOKALIKES = str.maketrans({"−": "-", "º": "°", "˚": "°", "′": "'", "″": '"', "\0": " ", "\u200b": " "})


def fold(text: str) -> str:
    """One spelling for texts that differ in letter case, spacing or look-alike characters."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).casefold().split())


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
    point = _COMPASS_WORD.sub(lambda word: word[word.lastindex] if word.lastindex else "", text)
    return (Kind.COMPASS, _COMPASS[point]) if point in _COMPASS else (Kind.TEXT, math.nan)


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


@dataclass(frozen=True)
class Cells:
    """A column as it was given, with the kind and the value of each cell."""

    raw: np.ndarray
    kinds: np.ndarray
    values: np.ndarray

    def of(self, *kinds: Kind) -> np.ndarray:
        return np.isin(self.kinds, kinds)

    def share(self, *kinds: Kind) -> float:
        """The fraction of the cells that are not missing which are of these kinds."""
        return float(self.of(*kinds).sum() / max(1, (self.kinds != Kind.MISSING).sum()))

    @property
    def numbers(self) -> np.ndarray:
        """The values that do not say their units."""
        return self.values[self.of(*BARE)]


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
        values = raw.astype(float)
        kinds = np.where(np.isnan(values), Kind.MISSING, Kind.NUMBER)
    elif raw.dtype.kind == "m":
        values = raw / np.timedelta64(1, "h")
        kinds = np.where(np.isnan(values), Kind.MISSING, Kind.CLOCK)
    else:
        kinds, values = _parse_texts(raw, codes)

    for kind, code in map(parse_cell, codes):
        if kind in BARE:
            # 999.9 stored in single precision differs from the code by up to 6e-8 of itself.
            hit = np.isclose(values, code, rtol=1e-7, atol=0) & np.isin(kinds, (*BARE, Kind.DEGREES))
            kinds[hit], values[hit] = Kind.MISSING, np.nan
    return Cells(raw, kinds, values)


def _parse_texts(raw: np.ndarray, codes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Parse each distinct text once."""
    as_text = [cell.decode("latin-1") if isinstance(cell, bytes) else str(cell) for cell in raw]
    positions, texts = pd.factorize(np.array(as_text, dtype=object))
    parsed = [(Kind.MISSING, math.nan) if codes and fold(text) in codes else parse_cell(text) for text in texts]
    kinds = np.array([kind for kind, _ in parsed], dtype=np.int8)
    values = np.array([value for _, value in parsed], dtype=float)

    # Where no other cell has a decimal comma, 9,999 is the code 9999 with its thousands marked.
    commas = kinds == Kind.COMMA_NUMBER
    if all(re.fullmatch(r"-?9+,999", text.strip()) for text in texts[commas]):
        kinds[commas], values[commas] = Kind.NUMBER, np.round(1000 * values[commas])
    return kinds[positions], values[positions]
