"""Dates written as text, and each way in which they can be read: 05/03/2022 is in March or in May."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_torus._clock.zones import offsets_of

MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(MONTH_NAMES)})[a-z]*\.?"
_DAY = (
    r"\d{4}[-/. ]\d\d?[-/. ]\d\d?|\d\d?[-/. ]\d\d?[-/. ](?:\d{4}|\d\d)|\d{8}|\d{4}-\d\d$"
    rf"|\d\d?[-/ ]?{_MONTH}[-/ ,]*(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
_DAY_AND_REST = re.compile(rf"(?:[a-z]{{3,9}},? )??({_DAY})(?:(?:,? +|[t:_])(\d.*))?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?([0-5]\d)(?:[:.]?([0-6]\d(?:[.,]\d+)?))?)? ?(?:([ap])(?:\.?m\b\.?|$))? ?([a-z+-].*)?"
)
_LIKE_TIMES = re.compile(
    rf"\d:\d\d|\d{{1,4}}([-/. ])\d\d?\1\d{{2,4}}|\d{{4}}\D\d\d?\D\d|\b{_MONTH}\W+\d\d|\d\d\W*{_MONTH}\W*\d"
    r"|^\d{4}\W?[wq]\d|^\d\d?[/.](?:19|20)\d\d$|^(?:19|20)\d\d[-/](?:0\d|1[0-2])$|^\d\d?\.? [^\W\d]{3,}\.? \d{4}"
    rf"|^\d{{8}}[t_ ]\d|^\d+ days?\b|^\d\d?[- ](?:{'|'.join(MONTH_NAMES)})$",
    re.IGNORECASE,
)
_SAMPLE = 100
_EPOCH = datetime.date(1970, 1, 1).toordinal()
FIRST_SHORT_YEAR = 69  # 69 is 1969 and 68 is 2068, as for strptime
_FULL = 0.5  # a record is regular if its rows take up this share of the steps from its first to its last
SECONDS_IN_DAY = 86400


class Reading(NamedTuple):
    times: pd.DatetimeIndex  # in UTC where the text gives its zone; NaT where it is empty
    zoned: np.ndarray | None = None  # the rows that give their zone, where that was looked at
    date_format: str | None = None  # where the order of day, month and year matters


def look_like_times(labels: Any) -> bool:
    sample = [label for label in labels[:: max(1, len(labels) // _SAMPLE)] if isinstance(label, str) and label]
    return 2 * sum(_LIKE_TIMES.search(label) is not None for label in sample) > len(sample)


def readings(texts: np.ndarray, name: str = "", date_format: str | None = None, zones: bool = False) -> list[Reading]:
    """The distinct readings that suit all the texts. ``zones`` is for a caller that knows the zone of local times.

    A ``date_format``, or a name such as ``Date (MM/DD/YYYY)``, settles the order of day, month and year.
    """
    first = next((text for text in texts if text), "")
    if date_format is not None and (exact := _by_pandas(texts, date_format)) is not None:
        return [Reading(exact, np.full(len(texts), "%z" in date_format.lower()), date_format)]
    if not zones and re.match(r"\d{4}-\d\d", first) and (iso := _by_pandas(texts, "ISO8601")) is not None:
        return [Reading(iso)]
    try:
        (day_at, days), (clock_at, clocks) = (pd.factorize(half) for half in _halves(texts, first))
        seconds, zone_names = zip(*map(_clock, clocks), strict=True)
        offsets = offsets_of(zone_names, zones)
    except ValueError:
        return []
    since_midnight = np.rint((seconds - np.nan_to_num(offsets)) * 1e6).astype("timedelta64[us]")[clock_at]

    found: dict[bytes, Reading] = {}
    for order in _orders(first, name, date_format):
        try:
            dates = np.array([_day(day, order) for day in days], dtype=float).astype("datetime64[D]")
        except ValueError:
            continue
        spelling = None if dates.tobytes() in found else date_format or _format(first, order)
        times = pd.DatetimeIndex(dates[day_at] + since_midnight)
        found[dates.tobytes()] = Reading(times, ~np.isnan(offsets)[clock_at], spelling)
    return list(found.values())


def only_regular(candidates: Sequence[Reading]) -> Reading | None:
    """The reading on which the rows are evenly spaced but for some gaps, if on the others they are far from it."""
    shares = [_share_of_steps(reading.times) for reading in candidates]
    *others, best = np.argsort(shares)
    stands_out = all(shares[other] < min(_FULL, shares[best] / 2) for other in others)
    return candidates[best] if shares[best] >= _FULL and stands_out else None


def say_regular(reading: Reading, first: str) -> str:
    return (
        f"Dates such as {first!r} were read as {reading.date_format}, since only that order gives a regular clock. "
        "If it is wrong, give the right one as date_format= (--date-format)."
    )


def first_unreadable(texts: np.ndarray, date_format: str | None = None) -> int:
    """The row at which the texts cease to have a reading."""
    low, high = 0, len(texts) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if readings(texts[: middle + 1], "", date_format) else (low, middle)
    return low


def durations(texts: np.ndarray) -> pd.TimedeltaIndex | None:
    """Texts such as ``1 days 02:00:00``, as pandas writes them."""
    if not re.match(r"-?\d+ days?\b", next((text for text in texts if text), "")):
        return None
    try:
        return pd.to_timedelta(pd.Index(texts, dtype=object))
    except ValueError:
        return None


def seconds_of_clocks(texts: Any) -> np.ndarray | None:
    """Times of day with no date, such as 18:30, in seconds."""
    try:
        return np.array([_clock(text)[0] for text in texts]) if all(":" in text for text in texts) else None
    except ValueError:
        return None


def _share_of_steps(times: pd.DatetimeIndex) -> float:
    gaps = np.diff(np.unique(times.dropna().asi8))
    return min(1.0, float(np.quantile(gaps, 0.5, method="lower") / gaps.mean())) if gaps.size else 1.0


def _by_pandas(texts: np.ndarray, form: str) -> pd.DatetimeIndex | None:
    try:
        return pd.to_datetime(pd.Index(texts, dtype=object), format=form, utc=True, cache=False).tz_convert(None)
    except (ValueError, OverflowError, re.error):
        return None


def _halves(texts: np.ndarray, first: str) -> list[np.ndarray]:
    """Each text's day and its time of day. Few of either are distinct, and each of those is then read once."""
    halves: list[Any]
    if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+( .*)?", first):
        halves = [text.partition(" ") for text in texts]
    else:
        matches = (_DAY_AND_REST.fullmatch(text) for text in texts)
        halves = [match.groups("") if match else (text, "") for text, match in zip(texts, matches, strict=True)]
    return [np.array([half[side] for half in halves], dtype=object) for side in (0, -1)]


def _clock(text: str) -> tuple[float, str]:
    """The seconds since midnight, and the zone as written. 24:00 ends its day."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()) or "0")
    if match is None or int(match[1]) > (12 if match[4] else 24):
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return 3600 * hour + 60 * int(match[2] or 0) + float((match[3] or "0").replace(",", ".")), match[5] or ""


def _orders(first: str, name: str, date_format: str | None) -> list[str]:
    if date_format is not None:
        return ["".join(re.findall(r"%-?([dmyY])", date_format)).lower()]
    if named := re.search(r"(dd|mm|yy)+\W(dd|mm)\W(dd|yy)", name.lower()):
        return ["".join(part[0] for part in named.groups())]
    return ["dmy", "ymd"] if "." in first[:3] else ["dmy", "mdy", "ymd"]  # no country puts the month first with dots


def _day(text: str, order: str) -> float:
    """Days since 1970. ``order`` matters only where the text itself does not show it."""
    if not text:
        return np.nan
    if not re.fullmatch(_DAY, text, re.IGNORECASE):
        raise ValueError(text)
    fields = re.findall(r"\d+", text)
    if month := re.search(_MONTH, text.lower()):
        order = "ydm" if len(fields[0]) == 4 else "dym"
        fields.append(str(MONTH_NAMES.index(month[0][:3]) + 1))
    elif len(fields[0]) == 8:
        order, fields = "ymd", [text[:4], text[4:6], text[6:]]
    elif len(fields[0]) == 4:
        order, fields = "ymd", [*fields, "1"][:3]
    parts = dict(zip(order, fields, strict=True))
    if set(parts) != set("dmy") or len(parts["y"]) < 2:
        raise ValueError(text)
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= FIRST_SHORT_YEAR else 2000
    return datetime.date(year, int(parts["m"]), int(parts["d"])).toordinal() - _EPOCH


def _format(first: str, order: str) -> str | None:
    match = re.search(r"(?<![\d:])\d\d?([-/. ])\d\d?\1(\d{4}|\d\d)", first)
    if match is None:
        return None
    return match[1].join("%Y" if part == "y" and len(match[2]) == 4 else f"%{part}" for part in order)
