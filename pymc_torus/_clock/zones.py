"""Time zones: those written beside a time, and local times that pass through summer time."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

# A zone's names in winter and in summer, and its hours east of Greenwich in winter.
_NAMED = {
    "utc": 0, "z": 0, "ut": 0, "gmt bst": 0, "wet west": 0, "cet cest": 1, "mez mesz": 1, "eet eest": 2, "jst": 9,
    "awst": 8, "acst acdt": 9.5, "aest aedt": 10, "nzst nzdt": 12, "hst": -10, "akst akdt": -9, "pst pdt": -8,
    "mst mdt": -7, "cst cdt": -6, "est edt": -5, "ast adt": -4,
}  # fmt: skip
_HOURS = {name: hours + summer for names, hours in _NAMED.items() for summer, name in enumerate(names.split())}
_SHARED = {"cst", "bst", "ast"}  # by China, Bangladesh and Arabia, so that alone they do not say where they are
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?(?: [a-z]+)?|[a-z]+ ?([+-])(\d\d):?(\d\d)")
# One for each hour at which the clocks commonly go back.
_WITH_SUMMER_TIME = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland America/Santiago"
)


def offsets_of(zones: Sequence[str], zone_is_known: bool) -> np.ndarray:
    """The seconds east of Greenwich of zones in lower case, and NaN for local times.

    One unknown name throughout is a local time. Several are a ValueError, unless the caller knows the zone.
    """
    named = {zone for zone in zones if zone and not _OFFSET.fullmatch(zone)}
    unknown = named - set(_HOURS)
    if any(not zone.isalpha() for zone in unknown) or (unknown and len(named) > 1 and not zone_is_known):
        raise ValueError(f"unknown time zones: {sorted(unknown)}")
    is_local = bool(unknown) or named <= _SHARED
    seconds = {zone: np.nan if is_local else 3600.0 * _HOURS[zone] for zone in named} | {"": np.nan}
    return np.array([seconds[zone] if zone in seconds else _offset(zone) for zone in zones])


def _offset(zone: str) -> float:
    match = _OFFSET.fullmatch(zone)
    assert match is not None
    sign, hours, minutes = match.groups()[:3] if match[1] else match.groups()[3:]
    return (-1 if sign == "-" else 1) * (3600.0 * int(hours) + 60 * int(minutes or 0))


def check_zone(zone: Any) -> None:
    try:
        pd.Timestamp(0).tz_localize(zone if isinstance(zone, str) and zone else "?")
    except (KeyError, ValueError, OSError, IndexError):
        raise ValueError(
            f'timezone= (--timezone) takes a name such as "Europe/Berlin" or an offset such as "+01:00", not {zone!r}.'
        ) from None


def to_utc(local: pd.DatetimeIndex, zone: str, series: np.ndarray) -> pd.DatetimeIndex:
    """Local times in UTC; NaT for those that the clocks skipped.

    In the hour that comes twice, a row is in winter time once its series has already reached that time.
    """
    summer, winter = (
        local.tz_localize(zone, ambiguous=np.full(len(local), first), nonexistent="NaT").tz_convert(None)
        for first in (True, False)
    )
    twice = np.flatnonzero((summer != winter) & summer.notna())
    order = np.argsort(series, kind="stable")
    if np.sign(np.diff(local.asi8[order])).sum() < 0:  # newest first
        twice = twice[::-1]
    is_winter = np.zeros(len(local), dtype=bool)
    reached: dict[int, dict[int, Any]] = {}
    for row, time in zip(twice, local[twice], strict=True):
        by_year = reached.setdefault(series[row], {})
        is_winter[row] = time.year in by_year and time <= by_year[time.year]
        by_year[time.year] = max(time, by_year.get(time.year, time))
    return summer.where(~is_winter, winter)


def zone_that_repeats(times: pd.Index) -> str | None:
    """A zone in which all these local times come twice, as summer time ends."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return None
    for zone in _WITH_SUMMER_TIME.split():
        if times.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna().all():
            return zone
    return None
