"""What the name of a column, or the unit written with it, says about its content."""

import re

from pymc_torus._data.cells import fold


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_ANGLE = _set(
    "dir direction directions wdir wd mwd drct winddir wavedir angle angles bearing heading course azimuth "
    "aspect orientation phase phi psi chi omega theta φ ψ θ torsion dihedral strike"
)
_QUANTITY = _set(
    "speed spd wspd ws windspeed sknt velocity vel gust gst height wvht hs swh period dpd apd tp depth altitude "
    "elevation temp temperature atmp wtmp sst dewp dewpoint pressure pres baro humidity rh rain rainfall precip "
    "precipitation visibility vis tide salinity distance length duration weight mass age count magnitude "
    "amplitude flag qc quality score"
)
_REMARK = _set("flag qc quality id sd std stdev error spread count speed velocity")
_COORDINATE = _set("lat latitude lon lng long longitude")
_IDENTIFIER = _set(
    "id no nr num number code index idx row rownames obs observation record station stn site buoy subject "
    "participant patient animal individual sample trial replicate run group frame step residue resid resnum"
)
_TIME = _set("time date datetime timestamp epoch utc gmt local zeit uhrzeit datum heure hora fecha")
_CALENDAR = {
    "year": _set("year yr yy yyyy"),
    "month": _set("month mon mo"),
    "day": _set("day dy dd"),
    "hour": _set("hour hr hh"),
    "minute": _set("minute min mn"),
    "second": _set("second sec ss"),
    "other": _set("week weekday doy yday season quarter"),
}
_ANGLE_UNITS = {
    "degrees": _set("° °t °n deg degs degt degn degree degrees degreestrue degreetrue degtrue"),
    "radians": _set("rad rads radian radians"),
}
_OTHER_UNITS = _set(
    "m cm mm km ft nmi m/s cm/s km/h kph mph kt kts kn knots s sec ms hz kg g % hpa kpa pa mb mbar "
    "°c °f degc degf k w/m2"
)
_NEUTRAL_UNITS = _set("h hr hours utc gmt - unit units hh:mm yyyy-mm-dd ts")


def words(name: str) -> list[str]:
    """The words and numbers of a name, without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", fold(spaced))


def _unit(text: str) -> str:
    return re.sub(r"[\s()\[\]_.]", "", fold(text))


def is_unit(text: str) -> bool:
    known = _OTHER_UNITS.union(_NEUTRAL_UNITS, *_ANGLE_UNITS.values())
    return _unit(text) in known or re.fullmatch(r"[(\[].*[)\]]", text) is not None


def declared_units(name: str, unit: str) -> str | None:
    """The units in a header: "degrees", "radians", "other" for those of no angle, or None."""
    # A bare "_rad" is not enough: it is as often radiation or a radius.
    suffix = re.search(r"[(\[]([^(\[]*)[)\]]$|(°[cf]?$)|[ _.](deg|degrees|radians)$", fold(name))
    unit = _unit(unit or (suffix[suffix.lastindex or 0] if suffix else ""))
    if unit in _OTHER_UNITS:
        return "other"
    return next((units for units, spellings in _ANGLE_UNITS.items() if unit in spellings), None)


def names_angle(name: str) -> bool:
    return not _ANGLE.isdisjoint(words(name))


def names_remark(name: str) -> bool:
    """Something said of an angle, such as ``direction_flag`` or ``wdir_sd``."""
    return not _REMARK.isdisjoint(words(name)[-1:])


def names_quantity(name: str) -> bool:
    """Speed, height and the like. ``lon18.4_lat40.1`` is a place where an angle was measured, not a longitude."""
    parts = words(name)
    coordinate = not _COORDINATE.isdisjoint(parts) and not any(part.isdigit() for part in parts)
    return coordinate or not _QUANTITY.isdisjoint(parts)


def names_identifier(name: str) -> bool:
    """``station`` and ``bird_id`` are identifiers; ``station_2`` and ``station_wind`` are not."""
    parts = words(name)
    return name == "#" or (bool(parts) and (parts[-1] == "id" or _IDENTIFIER.issuperset(parts)))


def names_time(name: str) -> bool:
    """The time of the record: ``time`` or ``Date UTC``, but not ``wake_time``."""
    parts = words(name)
    return bool(parts) and _TIME.issuperset(parts)


def mentions_time(name: str) -> bool:
    return not _TIME.union(_CALENDAR["hour"], _CALENDAR["day"], _CALENDAR["year"]).isdisjoint(words(name))


def calendar_part(name: str) -> str | None:
    if name in ("MM", "mm"):
        return "month" if name == "MM" else "minute"
    return next((part for part, spellings in _CALENDAR.items() if " ".join(words(name)) in spellings), None)
