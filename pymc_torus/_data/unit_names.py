"""The ways in which files and libraries spell a unit."""

import re
from typing import NamedTuple

from pymc_torus._data.cells import fold


class Unit(NamedTuple):
    """A unit of angle, as a multiple of degrees, radians or hours."""

    base: str
    multiple: float = 1.0

    def __str__(self) -> str:
        return self.base if self.multiple == 1 else f"units of {self.multiple:g} {self.base}"


DEGREES = Unit("degrees")
RADIANS = Unit("radians")
HOURS = Unit("hours")

_DEGREE = r"(?:°|(?:angular|arc|decimal|dec)?deg(?:s|r[eé]{1,2}s?)?|grad[oi]s?|graden|graus?|grader)"
# What a bearing is measured from, as in degT, degrees_true and "deg from N".
_REFERENCE = r"(?:clockwise|cw)?(?:from|of|rel|relativeto)?(?:t|true|m|mag|magnetic|az|compass)?(?:n|north)?"
_SPELLINGS = {
    rf"{_DEGREE}{_REFERENCE}|(?:0-3(?:59|60)){_DEGREE}?|{_DEGREE}0-3(?:59|60)": DEGREES,
    rf"(?:10'?s|tens|10x|x10|dizainesde|decenasde|deca|deka)(?:of)?{_DEGREE}{_REFERENCE}": Unit("degrees", 10),
    rf"(?:tenths?(?:ofa?)?|0[.,]1|1/10|deci){_DEGREE}{_REFERENCE}": Unit("degrees", 0.1),
    rf"(?:hundredths?(?:ofa?)?|0[.,]01|1/100|centi){_DEGREE}{_REFERENCE}": Unit("degrees", 0.01),
    r"rad(?:s|ians?)?": RADIANS,
    r"mrad|milliradians?": Unit("radians", 0.001),
    r"arcmin(?:utes?)?": Unit("degrees", 1 / 60),
    r"arcsec(?:onds?)?": Unit("degrees", 1 / 3600),
    r"gons?|gradians?": Unit("degrees", 0.9),
    r"turns?|revolutions?": Unit("degrees", 360),
    r"hourangle": HOURS,
}
_NO_UNIT = ("", "-", "1", "none", "n/a", "na", "unit", "units", "unitless", "dimensionless", "unknown")
_HOUR = ("h", "hr", "hrs", "hour", "hours")


_SPEED = re.compile(
    r"[ck]?m/?(?:s|sec|h|hr)(?:\^?-1|\*\*-1)?|(?:centi)?met(?:er|re)s?(?:/|per)sec(?:ond)?|kph|mph|kts?|kn|knots?"
)
_OTHER = re.compile(
    r"m|cm|mm|km|ft|nm|nmi|mi|s|sec|seconds|ms|ps|ns|hz|kg|g|%|percent|hpa|kpa|pa|mb|mbar|dbar|k|w/m\^?2|wm-2|volts"
    r"|(?:°|deg|degrees?)(?:c|f|k|celsius|fahrenheit|kelvin|east)|celsius|(?:wmo)?code"
)


def squeeze(text: str) -> str:
    """A unit without its brackets, spaces and letter case."""
    return re.sub(r"[\s()\[\]_]|\.(?!\d)", "", fold(text)).replace("’", "'")


def angle_unit(text: str) -> Unit | None:
    """The unit of angle that a text names, or None. Hours are left to the caller, as most are durations."""
    squeezed = squeeze(text)
    return next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, squeezed)), None)


def is_no_unit(text: str) -> bool:
    return squeeze(text) in _NO_UNIT


def is_speed_unit(text: str) -> bool:
    # "ms" is as often a millisecond, and "cms" a discharge.
    return squeeze(text) not in ("ms", "cms") and _SPEED.fullmatch(squeeze(text)) is not None


def is_other_unit(text: str) -> bool:
    """Whether a text names a common unit that is not an angle's."""
    return is_speed_unit(text) or _OTHER.fullmatch(squeeze(text)) is not None


def is_hours(text: str) -> bool:
    return squeeze(text) in _HOUR
