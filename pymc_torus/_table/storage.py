"""An index and covariates as arrays of numbers or strings, with what it takes to get them back."""

import datetime
import re
import warnings
import zoneinfo
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pymc_torus._table.covariates import level_positions
from pymc_torus._table.observations import Observations
from pymc_torus._table.schema import Schema

_KEY_IN_A_PATH = re.compile(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)")  # as dateutil shows a zone
_OFFSET = re.compile(r"UTC([+-])(\d\d):(\d\d)")
_YEAR_AHEAD = pd.to_timedelta(np.arange(0, 372, 3), unit="D")


def encode_covariates(rows: Observations) -> list[np.ndarray]:
    """A group is kept as positions among its levels, which the schema lists."""
    arrays = []
    for covariate in rows.schema.covariates:
        values = rows.covariates[covariate.name].to_numpy()
        arrays.append(level_positions(covariate.levels, values) if covariate.role == "group" else values)
    return arrays


def decode_covariates(schema: Schema, arrays: list[np.ndarray]) -> pd.DataFrame:
    columns = {}
    for covariate, values in zip(schema.covariates, arrays, strict=True):
        values = np.array(covariate.levels, dtype=object)[values] if covariate.role == "group" else values
        columns[covariate.name] = pd.Series(values, dtype=values.dtype)
    return pd.DataFrame(columns)


def encode_level(level: pd.Index) -> tuple[np.ndarray, dict[str, Any]]:
    about: dict[str, Any] = {"name": None if level.name is None else str(level.name)}
    if level.inferred_type in ("date", "datetime"):  # as Python objects they are times to a clock, and not text
        level = pd.to_datetime(level, utc=getattr(level[0], "tzinfo", None) is not None)
    if isinstance(level, pd.PeriodIndex):
        return level.asi8, about | {"period": level.freqstr}
    if isinstance(level, pd.DatetimeIndex | pd.TimedeltaIndex):
        kind = "datetime64" if isinstance(level, pd.DatetimeIndex) else "timedelta64"
        about |= {"dtype": f"{kind}[{level.unit}]", "zone": None}
        return level.asi8, about | (_encode_zone(level) if getattr(level, "tz", None) else {})
    values = np.asarray(level.infer_objects())
    if values.dtype.kind == "b":
        return values.astype(np.int8), about | {"boolean": True}
    return values if values.dtype.kind in "iuf" else values.astype(str), about


def decode_level(values: np.ndarray, about: dict[str, Any]) -> pd.Index:
    if "period" in about:
        return pd.PeriodIndex.from_ordinals(values, freq=about["period"], name=about["name"])
    if "dtype" not in about:
        return pd.Index(values.astype(bool) if about.get("boolean") else values, name=about["name"])
    level = pd.Index(values.astype(np.int64).view(about["dtype"]), name=about["name"])
    return level.tz_localize("UTC").tz_convert(_decode_zone(about)) if about.get("zone") else level


def _named_zone(text: str) -> datetime.tzinfo | None:
    if text in ("UTC", "tzutc()"):
        return datetime.UTC
    if offset := _OFFSET.fullmatch(text):
        sign, hours, minutes = offset.groups()
        return datetime.timezone(int(f"{sign}1") * datetime.timedelta(hours=int(hours), minutes=int(minutes)))
    with suppress(ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return zoneinfo.ZoneInfo(path[1] if (path := _KEY_IN_A_PATH.fullmatch(text)) else text)
    return None


def _encode_zone(times: pd.DatetimeIndex) -> dict[str, Any]:
    """A zone's name is trusted only if it gives the same local times, through the rows and for a year of forecasts.

    One with no such name is kept as its offset if that never changes, and else as a named zone that agrees with it.
    """
    known = times.dropna().tz_convert("UTC")
    probes = known[:: 1 + len(known) // 1000].append(known.max() + _YEAR_AHEAD) if len(known) else known
    try:
        local = probes.tz_convert(times.tz).tz_localize(None)
    except AttributeError:  # pandas can hold some of dateutil's zones, and yet not show a time in them
        return {"zone": "UTC"}

    def agrees(name: str) -> bool:
        zone = _named_zone(name)
        return zone is not None and probes.tz_convert(zone).tz_localize(None).equals(local)

    path = _KEY_IN_A_PATH.fullmatch(str(times.tz))
    if agrees(name := path[1] if path else str(times.tz)):
        return {"zone": name}
    offsets = (local - probes.tz_convert(None)).total_seconds().unique()
    if len(offsets) > 1 and (name := next(filter(agrees, sorted(zoneinfo.available_timezones())), "")):
        return {"zone": name}
    return {"zone": times.tz.tzname(local[-1].to_pydatetime()) or "local", "offset": float(offsets[-1])}


def _decode_zone(about: dict[str, Any]) -> datetime.tzinfo:
    if "offset" in about:
        return datetime.timezone(datetime.timedelta(seconds=about["offset"]), about["zone"])
    zone = _named_zone(about["zone"])
    if zone is None:  # an older file, or another system's list of zones; the instants themselves are right
        warnings.warn(f"The time zone {about['zone']!r} is not known here, so times are shown in UTC.", stacklevel=2)
    return zone or datetime.UTC
