"""Which speed goes with which direction. At a speed of 0 there is no direction, whatever the file stores."""

import re

import numpy as np

from pymc_torus._data.cells import BARE
from pymc_torus._data.infer import names
from pymc_torus._data.records import Column
from pymc_torus._data.unit_names import angle_unit, is_speed_unit

# What the short names are of.
_SUBJECTS = dict.fromkeys(["wd", "wdir", "drct", "ws", "wspd", "sknt", "vent", "viento", "vento", "vind"], "wind")
_SUBJECTS["mwd"] = "wave"
_FILLERS = names.word_set("of the at du de del do from to true over ground avg average mean ms mps kmh")
_BARE_NAMES = {"heading", "course", "bearing", "dd", "f", "ff"}  # which say no more than "direction" and "speed" do
_SUFFIX = re.compile(r"_(d1|du|s|u)_wvt$|[ _]\w+/\w+$", re.IGNORECASE)  # Campbell's marks of a wind vector; a unit


def find_calms(directions: list[Column], others: list[Column], rivals: list[Column]) -> dict[str, np.ndarray]:
    """For each direction whose speed is plain from the names, the rows in which that speed is 0.

    ``rivals`` are the directions that were not asked for, to which a speed could belong as well.
    """
    speeds = [column for column in others if _is_speed(column)]
    alone = len(directions) + sum(names.names_angle(rival.meaning) for rival in rivals) == 1
    calms = {}
    for direction in directions:
        own = [speed for speed in speeds if _subject(speed) == _subject(direction)]
        if not alone and not _subject(direction):
            own = []
        if not own and alone:
            own = _only_speed(direction, speeds)
        if own:
            calms[direction.name] = np.logical_and.reduce([speed.cells.values == 0 for speed in own])
    return calms


def _is_speed(column: Column) -> bool:
    by_unit = is_speed_unit(column.unit_text) and not names.names_remark(column.meaning)
    by_name = names.names_speed(column.meaning) or column.meaning.lower() == "ff"  # in weather reports, beside dd
    if not (by_name or by_unit) or not column.cells.count(*BARE):
        return False
    # A component changes its sign; a speed is negative only in a missing-value code, of which there is one.
    return len(np.unique(column.cells.values[column.cells.values < 0])) <= 1


def _subject(column: Column) -> frozenset[str]:
    """The words that say whose direction or speed it is, such as wind and 10 in ``WD10``."""
    words = {_SUBJECTS.get(word, word) for word in names.words(_SUFFIX.sub("", column.meaning))}
    units = {word for word in words if is_speed_unit(word) or angle_unit(word)}
    return frozenset(words - names.DIRECTION - names.SPEED - _FILLERS - units - _BARE_NAMES)


def _only_speed(direction: Column, speeds: list[Column]) -> list[Column]:
    """With one direction, a speed need only not be of something else: ``wind_dir`` goes with ``speed``."""
    own = _subject(direction)
    is_wind = "wind" in own or (not own and not names.DIRECTION.isdisjoint(names.words(direction.meaning)))
    allowed = own | {"wind"} if is_wind else own
    fitting = [speed for speed in speeds if _subject(speed) <= allowed]
    if "wave" in own or "swell" in own or not (names.names_angle(direction.meaning) or is_wind):
        return []
    return fitting if len(fitting) == 1 else []
