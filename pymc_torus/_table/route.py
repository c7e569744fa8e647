"""The one route from what the user has to rows that a model takes.

``describe_table`` takes the table that a model is built on, and makes its schema. ``match_rows`` takes any later rows,
and matches them to that schema by label. Both end in ``_observe``.
"""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._circle import check_units
from pymc_torus._table.covariates import (
    PERIODS,
    Role,
    dates_of,
    describe_covariates,
    listing,
    no_such_column,
    read_covariates,
    refuse_missing,
)
from pymc_torus._table.linear import describe_linear, read_linear
from pymc_torus._table.observations import Observations
from pymc_torus._table.resolution import resolution
from pymc_torus._table.schema import Column, Label, Schema, Source, as_label
from pymc_torus._table.unused import doubts_of_clock
from pymc_torus._table.values import radians_of, time_attrs, to_frame


def describe_table(
    data: Any,
    *,
    axial: Any = False,
    series: Hashable | None = None,
    units: str = "radians",
    source: Source | None = None,
    angles: Sequence[str] | None = None,
    covariates: Mapping[str, Role | None] | None = None,
    linear: Mapping[str, str] | None = None,
    name: str = "angles",
) -> Observations:
    """``angles`` and ``covariates`` are what formulas name; by default all but the ``linear`` are angles.

    ``name`` is what messages call the table. The other arguments are those of ``build_model``.
    """
    check_units(units)
    frame = to_frame(data)
    if series is not None:
        if series not in [*frame.columns, *frame.index.names]:
            raise ValueError(f"series={series!r} must name a column of the DataFrame, or a level of its index.")
        frame = index_by_series(frame, series)
    if frame.empty:
        raise ValueError(f"angles must be a table of rows by angles, but has shape {frame.shape}.")
    _refuse_twins(frame.columns)

    known = describe_covariates(frame, covariates or {})
    linear_columns = describe_linear(frame, linear or {})
    others = [*(covariates or {}), *(linear or {})]
    chosen = _choose_angles(frame, angles, others)
    unused = frame.loc[:, [label not in chosen and str(label) not in others for label in frame.columns]]

    axes = axial_positions(axial, chosen)
    labels = chosen.to_flat_index()
    labels = labels if labels.dtype.kind in "iu" else labels.map(str)  # a coordinate has one type
    columns = [Column(as_label(label), "axis" if j in axes else "angle") for j, label in enumerate(labels)]
    *outer, time = [None if level is None else as_label(level) for level in frame.index.names]
    schema = Schema(
        tuple(columns),
        units,
        series=outer[0] if outer else None,
        time=time,
        source=source,
        covariates=known,
        ignored=tuple(map(str, unused.columns)),
        is_zoned=_is_zoned(frame.index),
        linear=linear_columns,
    )
    attrs = doubts_of_clock(unused, frame.index) | time_attrs(data)
    return with_resolutions(_observe(schema, frame, dict(enumerate(chosen)), attrs, name))


def _choose_angles(frame: pd.DataFrame, names: Sequence[str] | None, others: Sequence[str]) -> pd.Index:
    texts = [str(label) for label in frame.columns]
    for name in names or []:
        if name not in texts:
            raise no_such_column(name, texts, "The formula's left side names")
    chosen = [texts.index(name) for name in names or texts if name not in others]
    if not chosen:
        raise ValueError("The formula leaves no column to be the angles. Name them on its left side.")
    return frame.columns[chosen].infer_objects() if frame.columns.nlevels == 1 else frame.columns[chosen]


def _is_zoned(index: pd.Index) -> bool:
    return getattr(index.get_level_values(-1), "tz", None) is not None


def with_resolutions(rows: Observations) -> Observations:
    columns = zip(rows.schema.angles, rows.angles.T, strict=True)
    angles = tuple(replace(column, resolution=resolution(cells)) for column, cells in columns)
    return replace(rows, schema=replace(rows.schema, angles=angles))


def match_rows(schema: Schema, data: Any, name: str = "angles") -> Observations:
    """Rows like the fitted ones. An angle that they leave out is unknown in every row."""
    frame = with_fitted_index(schema, _as_rows(schema, data))
    _refuse_twins(frame.columns)
    d, labels = len(schema.angles), angle_labels(schema, frame)
    by_position = len(labels) > 0 and _has_no_names(schema, labels, isinstance(data, pd.DataFrame))
    if not len(frame) or (by_position and len(labels) != d):
        raise ValueError(f"angles must have shape (rows, {d}), with NaN where unknown, not {frame.shape}.")
    uses_dates = any(covariate.name in PERIODS for covariate in schema.covariates)
    if uses_dates and dates_of(frame.index) is not None and _is_zoned(frame.index) != schema.is_zoned:
        have, mend = (
            ("have no", "tz_localize(zone)") if schema.is_zoned else ("have a", "tz_convert(zone).tz_localize(None)")
        )
        raise ValueError(
            f"These times {have} time zone, unlike the fitted ones, so their place in a cycle is not known. "
            f"Make them alike, with table.{mend}."
        )
    positions = range(d) if by_position else [schema.position(label) for label in labels]
    return _observe(schema, frame, dict(zip(positions, labels, strict=True)), time_attrs(data), name)


def angle_labels(schema: Schema, frame: pd.DataFrame) -> pd.Index:
    """The columns that must be angles. Beside all of those that a formula named, any other is left alone."""
    is_angle = np.array([schema.find(label) is not None for label in frame.columns], dtype=bool)
    if (schema.covariates or schema.linear) and is_angle.sum() == len(schema.angles):
        return frame.columns[is_angle]
    is_other = np.array([schema.is_no_angle(label) for label in frame.columns], dtype=bool)
    return frame.columns[~is_other] if is_other.any() else frame.columns


def _observe(
    schema: Schema, frame: pd.DataFrame, labels: Mapping[int, Hashable], attrs: dict[str, str], name: str
) -> Observations:
    """``labels`` gives the column of ``frame`` for each of the schema's angles that it has, by position."""
    radians = np.full((len(frame), len(schema.angles)), np.nan)
    radians[:, list(labels)] = radians_of(name, frame[list(labels.values())], schema.units)
    covariates = read_covariates(schema.covariates, frame, schema.units)
    refuse_missing(covariates, frame.index)
    return Observations(
        schema, frame.index, schema.onto_circle(radians), attrs, covariates, read_linear(schema.linear, frame)
    )


def named_after_its_angle(schema: Schema, data: Any) -> Any:
    """One angle that was selected from a DataArray keeps its name only as a coordinate."""
    if isinstance(data, xr.DataArray) and data.ndim == 1:
        for coordinate in data.coords.values():
            if not coordinate.ndim and coordinate.dtype.kind in "iuUOT" and schema.find(coordinate.item()) is not None:
                return data.rename(coordinate.item())
    return data


def _as_rows(schema: Schema, data: Any) -> pd.DataFrame:
    """One row may come alone, as a list or a Series; and xarray's dims may come in either order."""
    frame = to_frame(named_after_its_angle(schema, data))

    def are_angles(labels: pd.Index) -> bool:
        are_known = (schema.find(label) is not None or schema.is_no_angle(label) for label in labels)
        return not isinstance(labels, pd.RangeIndex) and all(are_known)

    if are_angles(frame.columns) or isinstance(data, pd.DataFrame):
        return frame
    if np.ndim(data) == 1 and len(schema.angles) == 1 and not are_angles(frame.index):
        return frame
    if np.ndim(data) == 1:
        return frame.T
    return frame.T if are_angles(frame.index) else frame


def _has_no_names(schema: Schema, labels: pd.Index, is_frame: bool) -> bool:
    """Whether columns can only be matched by position: because they have no names, or the fitted ones had none."""
    d, are_found = len(schema.angles), all(schema.find(label) is not None for label in labels)
    if labels.equals(pd.RangeIndex(len(labels))):
        return not (is_frame and are_found)
    is_numbered = schema.names.equals(pd.RangeIndex(d)) and all(column.alias is None for column in schema.angles)
    if is_numbered and not are_found and len(labels) == d > 1:
        warnings.warn(
            f"The model does not know the names of its angles, so {listing(labels.tolist())} are taken in this order. "
            "To match them by name, fit a DataFrame; for a pm.Mixture, hold it in AngleData.",
            UserWarning,
            stacklevel=5,
        )
    return is_numbered and not are_found


def with_fitted_index(schema: Schema, frame: pd.DataFrame) -> pd.DataFrame:
    """The times and the series go in the index, if they come as columns under their fitted names."""

    def find(label: Label | None, among: Any) -> Hashable | None:
        if label is None or schema.find(label) is not None:
            return None
        return next((own for own in among if own is not None and str(own) == str(label)), None)

    if (time := find(schema.time, frame.columns)) is not None and time not in frame.index.names:
        outer = find(schema.series, frame.index.names)  # any other level only numbers the rows, and gives way
        frame = frame.set_index(time if outer is None else [frame.index.get_level_values(outer), time])
    series = find(schema.series, [*frame.columns, *frame.index.names])
    return frame if series is None else index_by_series(frame, series)


def index_by_series(frame: pd.DataFrame, series: Hashable) -> pd.DataFrame:
    """Move what says which series a row belongs to into the index, in front of the times."""
    if series in frame.columns:
        frame = frame.drop(columns=series) if series in frame.index.names else frame.set_index(series, append=True)
    if frame.index.nlevels == 1:  # there are no times, so rows count
        frame = frame.set_index(pd.RangeIndex(len(frame)), append=True)
    first = frame.index.names.index(series)
    return frame.reorder_levels([first, *(i for i in range(frame.index.nlevels) if i != first)])


def _refuse_twins(labels: pd.Index) -> None:
    texts = pd.Index([str(label) for label in labels])
    if texts.has_duplicates:
        twice = as_label(labels[texts.duplicated()][0])
        raise ValueError(f"Two columns are named {twice!r}. Give each angle a name of its own.")


def axial_positions(axial: Any, labels: pd.Index) -> set[int]:
    """Of the columns that ``axial`` names: all, none, one or a list."""
    if isinstance(axial, bool | np.bool_) or axial is None:
        return set(range(len(labels))) if axial else set()
    texts = [str(label) for label in labels]
    names = list(axial) if pd.api.types.is_list_like(axial) else [axial]
    for name in names:
        if isinstance(name, bool | np.bool_) or (name not in labels and str(name) not in texts):
            raise ValueError(f"axial names {name!r}, but the angles are: {', '.join(texts)}.")
    return {labels.get_loc(name) if name in labels else texts.index(str(name)) for name in names}
