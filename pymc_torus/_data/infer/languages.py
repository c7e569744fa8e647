"""Which columns hold compass points in another language than English."""

from collections.abc import Collection

from pymc_torus._data import compass
from pymc_torus._data.cells import Kind, fold
from pymc_torus._data.convert import with_language
from pymc_torus._data.infer import names
from pymc_torus._data.records import Column

# Fewer could be a column of codes, such as O and L.
_ENOUGH_POINTS = 3


def read_foreign_points(columns: list[Column], chosen: Collection[str] | None, language: str | None) -> None:
    """Give the columns that hold such points their bearings."""
    if chosen is None:
        holding = [column for column in columns if _holds_points(column, language)]
    else:
        holding = [column for column in columns if column.name in chosen]
    points = {point for column in holding for point in column.cells.foreign_points()}
    for column in holding:
        column.cells = with_language(column.cells, language, f"column {column.name!r}", points)


def _holds_points(column: Column, language: str | None) -> bool:
    name = column.meaning
    if names.names_remark(name) or names.names_identifier(name):
        return False
    if names.names_angle(name) or names.names_moving_thing(name):
        return True
    points = column.cells.foreign_points()
    if names.names_quantity(name) or len(points) < (1 if language else _ENOUGH_POINTS):
        return False
    words = set(column.raw[column.cells.of(Kind.TEXT)])
    return sum(not compass.is_point(fold(str(word))) for word in words) < len(points)
