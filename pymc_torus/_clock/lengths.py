"""How long the units of time are, so that a step can be carried from one kind of clock to another."""

from typing import NamedTuple

SECONDS = "seconds"
MONTHS = "months"  # which are no fixed number of seconds


class Length(NamedTuple):
    amount: float
    measure: str  # two lengths can be compared if this is the same


_UNITS = {
    "fs femtosecond": Length(1e-15, SECONDS),
    "ps picosecond": Length(1e-12, SECONDS),
    "ns nanosecond": Length(1e-9, SECONDS),
    "us µs μs microsecond": Length(1e-6, SECONDS),
    "ms msec millisecond": Length(1e-3, SECONDS),
    "s sec second": Length(1, SECONDS),
    "min minute": Length(60, SECONDS),
    "h hr hour": Length(3600, SECONDS),
    "d day": Length(86400, SECONDS),
    "w week": Length(7 * 86400, SECONDS),
    "month": Length(1, MONTHS),
    "quarter": Length(3, MONTHS),
    "yr year": Length(12, MONTHS),
}
_BY_NAME = {name: length for names, length in _UNITS.items() for name in names.split()}


def length_of(unit: str) -> Length:
    """One unit, such as "ps" or "hours since 2020-01-01". An unknown one, such as "frames", is its own measure."""
    name = unit.lower().partition(" since ")[0].strip(" ()[]")
    singular = name.removesuffix("s")
    return _BY_NAME.get(name) or _BY_NAME.get(singular) or Length(1, singular)
