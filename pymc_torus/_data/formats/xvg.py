"""The Grace files that GROMACS writes: ``gmx angle``, ``gangle``, ``chi``, ``rama`` and their like.

Lines that begin with ``@`` label the axes and the data sets. The first column is the x axis, and the rest share y.
"""

import re
from dataclasses import replace

import pandas as pd

from pymc_torus._data.delimited import split_text
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import read_rows, with_times
from pymc_torus._data.grid import SPACES
from pymc_torus._data.infer.names import names_angle, unit_in_name, words
from pymc_torus._data.records import Column, Records, distinct_names
from pymc_torus._data.unit_names import DEGREES, Unit, angle_unit

_DIRECTIVE = re.compile(r"^[ \t]*@[ \t]*(?:title|[xy]axis|type|s\d+|legend|with)\b", re.IGNORECASE | re.MULTILINE)
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"')
_GREEK = {"f": "phi", "y": "psi", "w": "omega", "c": "chi", "q": "theta"}  # in Grace's symbol font


def read(source: Source) -> Records | None:
    if not _DIRECTIVE.search(source.opening):
        return None
    directives = "".join(re.findall(r"\n[ \t]*@[^\n]*", "\n" + source.text))
    data = re.sub(r"\n[ \t]*[#@][^\n]*", "\n", "\n" + source.text)[1:]
    data, _, later_sets = data.partition("&")
    if later_sets.strip("& \n"):
        raise ValueError("this xvg file holds several data sets, parted by '&'. Save each in a file of its own.")
    grid = split_text(data, SPACES)
    x_label = _label(directives, r"xaxis\s+label")
    y_label = _label(directives, r"yaxis\s+label")
    width = len(grid.rows[0].cells)
    records = read_rows(grid, 0, [f"column_{j + 1}" for j in range(width)])

    if _is_angle(x_label):
        if not _is_angle(y_label) or width < 2:
            raise ValueError(
                f"this xvg file is a curve over {x_label!r}, such as a distribution, and not a sample of angles. "
                "Write the angles of each frame, as with gmx angle -ov -all."
            )
        return _two_angles(records, x_label, y_label)
    return _angles_in_time(records, directives, x_label, y_label)


def _two_angles(records: Records, x_label: str, y_label: str) -> Records:
    """A Ramachandran plot, whose third column names the residue. GROMACS gives it in degrees, and does not say so."""
    names = distinct_names([_name(x_label), _name(y_label), *["residue"] * (len(records.columns) - 2)])
    columns = [Column(name, column.raw) for name, column in zip(names, records.columns, strict=True)]
    for column, label in zip(columns, (x_label, y_label), strict=False):
        column.unit = _unit(label) or DEGREES
    return replace(records, columns=columns, angles=names[:2], left_out=dict.fromkeys(names[2:], "a label"), calms={})


def _angles_in_time(records: Records, directives: str, x_label: str, y_label: str) -> Records:
    x, *sets = records.columns
    legends = {int(new or old): _plain(text) for new, old, text in _LEGEND.findall(directives)}
    stem = "angle" if angle_unit(y_label) or not y_label else _name(y_label)
    left_out = {}
    labels = [stem] if len(sets) == 1 else [f"{stem}_{j + 1}" for j in range(len(sets))]
    if _label(directives, "title").startswith("Average Angle:") and len(sets) > 1 and not legends:  # gmx angle -all
        labels = ["average", *labels[:-1]]
        left_out["average"] = "the average of the other angles"
    if re.search(r"@\s*type\s+xydy", directives, re.IGNORECASE):
        labels = [stem, *["error"] * (len(sets) - 1)]
        left_out |= dict.fromkeys(distinct_names(labels)[1:], "error bars")
    labels = [legends.get(j) or label for j, label in enumerate(labels)]
    x_name, *names = distinct_names([_name(x_label) or "x", *labels])

    columns = [Column(x_name, x.raw)]
    for name, column in zip(names, sets, strict=True):
        label = name if angle_unit(unit_in_name(name)) or not _is_angle(y_label) else y_label
        columns.append(Column(name, column.raw, unit=_unit(label)))
        if not _is_angle(label) and y_label:
            left_out[name] = f"not an angle, by its label {y_label}"
    angles = [name for name in names if name not in left_out]
    records = replace(records, columns=columns, angles=angles, left_out=left_out, calms={})
    time_unit = unit_in_name(x_label) if "time" in words(x_label) else ""
    return replace(with_times(records, pd.Index(x.cells.values, name=x_name), [x_name]), time_unit=time_unit or None)


def _label(directives: str, keyword: str) -> str:
    match = re.search(rf'@\s*{keyword}\s+"(.*)"', directives, re.IGNORECASE)
    return _plain(match[1]) if match else ""


def _plain(label: str) -> str:
    """A label without Grace's changes of font and position."""
    label = re.sub(r"\\[x8](\w)(?:\\f\{\}|\\[04])", lambda letter: _GREEK.get(letter[1], letter[1]), label)
    return re.sub(r"\\f\{.*?\}|\\.", "", label.replace(r"\So\N", "°")).strip()


def _name(label: str) -> str:
    return re.sub(r"\s*[(\[].*", "", label)


def _unit(label: str) -> Unit | None:
    return angle_unit(label) or angle_unit(unit_in_name(label))


def _is_angle(label: str) -> bool:
    return _unit(label) is not None or (names_angle(label) and not unit_in_name(label))
