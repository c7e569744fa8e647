"""What the name of a column, or the unit written with it, says about its content."""

import re
import unicodedata
from collections.abc import Set
from itertools import pairwise

from pymc_torus._data.cells import fold
from pymc_torus._data.unit_names import angle_unit, is_hours, is_no_unit, is_other_unit, squeeze


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DIRECTION = word_set(
    "dir direction directions wdir wd mwd drct richtung richting riktning retning dirección direccion direzione direção"
)
SPEED = word_set(
    "speed spd wspd ws sknt velocity vel geschwindigkeit snelheid hastighet hastighed vitesse vit velocidad velocità "
    "velocidade"
)
_ANGLE = DIRECTION | word_set(
    "angle angles bearing heading course azimuth azi aspect orientation phase phi psi chi omega theta φ ψ θ torsion "
    "dihedral strike"
)
_QUANTITY = SPEED | word_set(
    "gust gst height wvht hs swh period dpd apd tp depth altitude elevation temp temperature tair atmp wtmp sst dewp "
    "dewpoint chill pressure pres baro humidity rh rain rainfall precip precipitation visibility vis tide salinity "
    "distance length duration weight mass age count counts frequency magnitude amplitude flag qc quality score "
    "t2m d2m voltage"
)
# Things that have a direction, and often give a column of directions its whole name.
_MOVING = word_set("wind wave waves swell current")
_OFTEN_ANGLE = _MOVING | word_set(
    "pitch roll yaw tilt dip plunge trend rake inclination declination turn cog alpha beta gamma delta epsilon zeta tau"
)
_SPREAD = word_set(
    "sd sdu std stdv stdev stddev sdev dev deviation variance spread spreading spr dspr width unc uncert uncertainty"
)
# Angles, unless a quantity follows: a bearing has a temperature, and a phase a voltage.
_ALSO_THINGS = word_set("bearing phase aspect")
_OF_THINGS = word_set("temp temperature pressure voltage current power ratio")
_FLAGS = word_set("flag qc qcflag qartod")
_REMARK = _FLAGS | word_set("quality q qf source id error count speed velocity")
_COORDINATE = word_set("lat latitude lon lng long longitude easting northing")
_IDENTIFIER = word_set(
    "id no nr num number code index idx row rownames obs observation record station stn site buoy subject "
    "participant patient animal individual sample trial replicate run group frame step residue resid resnum segment"
)
_TIME = word_set(
    "time date datetime timestamp epoch utc gmt local zeit uhrzeit datum heure hora fecha tid tijd yyyymmdd"
)
_CALENDAR: dict[str, Set[str]] = {
    "year": word_set("year yr yy yyyy"),
    "month": word_set("month mon mo"),
    "day": word_set("day dy dd"),
    "hour": word_set("hour hr hh"),
    "minute": word_set("minute min mn"),
    "second": word_set("second sec ss"),
    "day of year": {"doy", "yday", "jday", "dayofyear", "day of year", "julian day", "year day"},
    "hhmm": {"hhmm", "hhmmss", "hrmn", "hr mn", "hour minute"},
    "other": word_set("week weekday season quarter"),
}
_ELAPSED = word_set("t week elapsed days minutes seconds")
_TIME_FORMATS = word_set("utc gmt hh:mm yyyy-mm-dd ts")
# The ends of compounds such as "winddir" and "Windrichtung".
_COMPOUND = re.compile(
    r"(?<=[^\W\d_]{3})(?=(?:direction|richtung|richting|riktning|retning|speed|geschwindigkeit|snelheid|hastighe[td])"
    r"(?![^\W\d_]))|(?<=wind|wave)(?=dir|spd)|(?<=[^\W\d_])(?=std(?:d?ev)?(?![^\W\d_]))"
    r"|(?:(?<=dir)|(?<=wd))(?=(?:sd|spr|spread)(?![^\W\d_]))"
)


def words(name: str) -> list[str]:
    """The words and numbers of a name, without a unit in brackets."""
    name = unicodedata.normalize("NFKC", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*[)\]]$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", _COMPOUND.sub(" ", fold(spaced)))


def is_unit(text: str) -> bool:
    if angle_unit(text) or is_other_unit(text) or is_hours(text) or squeeze(text) in _TIME_FORMATS:
        return True
    return squeeze(text) in ("-", "unit", "units") or re.fullmatch(r"[(\[].*[)\]]", text) is not None


def unit_in_name(name: str) -> str:
    """The unit at the end of a name, as in ``wind (deg)``, ``T °C`` or ``wind_deg``; or an empty text."""
    # A bare "_rad" is not enough: it is as often radiation or a radius.
    suffix = re.search(r"[(\[]([^(\[]*)[)\]]$|(°[cf]?$)|[ _.](deg|degrees?|radians|c?m/s|km/h)$", fold(name))
    return suffix[suffix.lastindex or 0] if suffix else ""


def has_unit(unit_text: str) -> bool:
    return not is_no_unit(unit_text) and squeeze(unit_text) not in _TIME_FORMATS


def names_angle(name: str) -> bool:
    parts = words(name)
    things = {word for k, word in enumerate(parts) if word in _ALSO_THINGS and not _OF_THINGS.isdisjoint(parts[k:])}
    return not (_ANGLE - things).isdisjoint(parts)


def may_name_angle(name: str) -> bool:
    return not _OFTEN_ANGLE.isdisjoint(words(name))


def names_moving_thing(name: str) -> bool:
    return not _MOVING.isdisjoint(words(name))


def names_spread(name: str) -> bool:
    """A standard deviation or its like. Sigma alone can be a torsion."""
    return not _SPREAD.isdisjoint(words(name)) or ("sigma" in words(name) and names_angle(name))


def names_remark(name: str) -> bool:
    """Something said of a measurement, such as ``direction_flag`` or ``wdir_sd``."""
    parts = words(name)
    return names_spread(name) or not _REMARK.isdisjoint(parts[-1:]) or not _FLAGS.isdisjoint(parts)


def names_speed(name: str) -> bool:
    parts = words(name)
    return not SPEED.isdisjoint(parts) and not names_spread(name) and (_REMARK - SPEED).isdisjoint(parts)


def names_coordinate(name: str) -> bool:
    """``lon_2`` is a longitude, but ``lon18.4_lat40.1`` is a place where an angle was measured."""
    parts = words(name)
    is_place = any(word in _COORDINATE and re.fullmatch(r"\d\d+", after) for word, after in pairwise(parts))
    return sum(word in _COORDINATE for word in parts) == 1 and not is_place


def names_quantity(name: str) -> bool:
    """Speed, height and the like."""
    parts = words(name)
    return names_coordinate(name) or not _QUANTITY.isdisjoint([*parts, "".join(parts)])


def names_identifier(name: str) -> bool:
    """``station`` and ``bird_id`` are identifiers; ``station_2`` and ``station_wind`` are not."""
    parts = words(name)
    return name == "#" or (bool(parts) and (parts[-1] in ("id", "identifier") or _IDENTIFIER.issuperset(parts)))


def names_time(name: str) -> bool:
    """The time of the record: ``time`` or ``Date UTC``, but not ``wake_time``."""
    parts = words(name)
    return bool(parts) and _TIME.issuperset(parts)


def mentions_time(name: str) -> bool:
    return not _TIME.union(_CALENDAR["hour"], _CALENDAR["day"], _CALENDAR["year"]).isdisjoint(words(name))


def may_name_time(name: str) -> bool:
    """Also a count of time, such as ``t`` or ``seconds``."""
    return mentions_time(name) or " ".join(words(name)) in _ELAPSED


def calendar_part(name: str) -> str | None:
    if name in ("MM", "mm"):
        return "month" if name == "MM" else "minute"
    plain = " ".join(word for word in words(name) if word not in ("rtm", "utc"))  # rtm is a logger's real time
    return next((part for part, spellings in _CALENDAR.items() if plain in spellings), None)
