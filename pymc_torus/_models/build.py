"""``build_model``."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import pymc as pm

from pymc_torus._distributions.data import as_given
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._models.independent import add_independent
from pymc_torus._models.mixture import add_mixture
from pymc_torus._models.parameters import AUXILIARY
from pymc_torus._models.serial import add_serial
from pymc_torus._recipe.recipe import OBSERVED, Recipe
from pymc_torus._recipe.spec import Family, ModelSpec, needs_phase
from pymc_torus._table.labels import is_plain
from pymc_torus._table.observations import Observations
from pymc_torus._table.route import describe_table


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
    rows = describe_table(as_given(angles), axial=axial, series=series)
    if phase is None:
        phase = needs_phase(serial, components, len(rows.schema.angles))
    return build(ModelSpec(family, phase, serial, components), rows)


def build(spec: ModelSpec, rows: Observations) -> pm.Model:
    names = rows.schema.names.tolist()
    check_table("angles", rows.angles, len(names))
    add = add_mixture if spec.components is not None else add_serial if spec.serial else add_independent
    coords = {"row": rows.index if is_plain(rows.index) else range(len(rows)), "angle": names, "other_angle": names}
    with pm.Model(coords=coords, model=None) as model:
        add(spec, rows)
    model[OBSERVED].owner.op.recipe = Recipe.of(model, spec, tuple(name for name in AUXILIARY if name in model))
    return model
