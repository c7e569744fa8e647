"""``build_model``."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd
import pymc as pm

from pymc_torus._circle import wrap
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._models.independent import add_independent
from pymc_torus._models.mixture import add_mixture
from pymc_torus._models.parameters import multiples
from pymc_torus._models.serial import add_serial
from pymc_torus._models.spec import Family, ModelSpec, needs_phase
from pymc_torus._models.table import as_table, axial_columns, index_by_series, is_plain, time_attrs


class ReadyMade(NamedTuple):
    """What a model needs to be built again, beside its observed angles."""

    spec: ModelSpec
    rows: pd.Index
    attrs: dict[str, str]  # of the table
    variables: tuple[str, ...]  # as built, by which later additions are noticed


def build_model(
    angles: Any,
    family: Family = "tpn",
    *,
    phase: bool | None = None,
    serial: bool = False,
    components: int | Literal["auto"] | None = None,
    axial: bool | Sequence[Hashable] = False,
    series: Hashable | None = None,
) -> pm.Model:
    """A model of a table of angles. With no options it is the paper's, with the paper's priors.

    Those are μ uniform and Σ ~ TIW(d + 2, I), with ``corr`` the correlation form of Σ. For the TPN,
    κ_j = κ_raw,j / √Σ_jj with κ_raw half-normal of variance 10⁵. For the CTPN the marginals are wrapped
    Cauchy with λ uniform. The options are our extensions, and combine freely. :func:`check` says which the data need.

    Parameters
    ----------
    angles : DataFrame or array_like, shape (rows, angles)
        Radians, NaN where missing. Column names become the coordinate ``angle``.
    family : {"tpn", "ctpn"}
    phase : bool, optional
        Let angles follow each other at any offset, whatever their mean directions. The posterior gains ``phase``.
        By default only the serial model of two angles has one.
    serial : bool
        Rows are times, and each depends on those before. The clock is the index, or else the order of the rows.
    components : int or "auto", optional
        A mixture, for data with several peaks; with ``serial``, a hidden Markov model. Parameters gain a leading dim
        ``component``, and the posterior ``weight``.
    axial : bool, or list of column names
        Columns that are axes, with a period of half a turn. Their doubled angles are modelled, and ``theta`` holds
        those. ``mu``, predictions and figures are axes again.
    series : column name, optional
        A column that is no angle, but says which of several separate series a row belongs to. An index with the two
        levels (series, time) does the same.

    Returns
    -------
    pm.Model
        Its posterior has ``mu``, ``kappa`` or ``lam``, and ``corr``. The observed variable is ``theta``.

    Examples
    --------
    >>> angles = pm.draw(tor.TPN.dist(mu=[0, 2], kappa=1.5, cov=[[1, 0.6], [0.6, 1]]), 100)
    >>> idata = tor.sample(model=tor.build_model(angles, family="ctpn"))
    """
    table = as_table(index_by_series(angles, series))
    if phase is None:
        phase = needs_phase(serial, components, table.shape[1])
    return build(ModelSpec(family, phase, serial, components, axial_columns(axial, table.columns)), table)


def build(spec: ModelSpec, table: pd.DataFrame) -> pm.Model:
    """``table`` is as ``as_table`` gives it."""
    n, d = table.shape
    check_table("angles", table.to_numpy(), d)
    labels = table.columns.to_flat_index()
    labels = list(labels if labels.dtype.kind in "iu" else labels.map(str))
    modelled = table
    if spec.axial:
        modelled = pd.DataFrame(wrap(table * multiples(spec, d)), table.index, table.columns)
        modelled.attrs.update(time_attrs(table))

    add = add_mixture if spec.components is not None else add_serial if spec.serial else add_independent
    rows = table.index if is_plain(table.index) else range(n)
    with pm.Model(coords={"row": rows, "angle": labels, "other_angle": labels}, model=None) as model:
        add(spec, modelled)
    if spec.axial:
        model["theta"].tag.multiples = multiples(spec, d)
    model._torus_ready_made = ReadyMade(spec, table.index, time_attrs(table), tuple(model.named_vars))
    return model


def ready_made(model: pm.Model) -> ReadyMade | None:
    """How ``model`` was built, if ``build_model`` built it and nothing has been added since."""
    record = getattr(model, "_torus_ready_made", None)
    return record if record is not None and record.variables == tuple(model.named_vars) else None
