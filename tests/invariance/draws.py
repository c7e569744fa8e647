"""Made-up draws. They are labelled by angle, so that they mean the same in a model of the table in any order."""

import zlib

import numpy as np
import xarray as xr

from pymc_torus._circle import wrap
from pymc_torus._kinds.draws import Draws
from tests.invariance.cases import ANGLES, CENTRES, FLOCKS, HABITATS

CHAINS, DRAWS = 2, 30
_SPARE = 1e-4  # the weight of each component beyond the second
_CORR = np.array([[1, 0.6, -0.3], [0.6, 1, -0.1], [-0.3, -0.1, 1]])
_LEAD = np.array([[0, 0.06, 0], [-0.06, 0, 0.03], [0, -0.03, 0]])


def made_up(count):
    """No two angles or components are alike, so that taking one for another shows. ``count`` is of components."""
    rng, pair = np.random.default_rng(0), ["angle", "other_angle"]
    which = np.arange(count or 1)
    signs = np.array([[1, 1, 1], [1, -1, 1]])[which % 2]

    def about(values, dims, sd=0.05):
        noise = 1 + sd * rng.normal(size=(CHAINS, DRAWS, *np.shape(values)))
        return xr.DataArray(values * noise, dims=["chain", "draw", *dims])

    def each(values, **options):
        return about(values + 0 * which[:, None], ["component", "angle"], **options)

    corr = xr.DataArray(_CORR * signs[:, None] * signs[..., None], dims=["component", *pair])
    strength = about(np.full(len(which), 0.9), ["component"], 0.02)
    corr = strength * corr + (1 - strength) * xr.DataArray(np.eye(3), dims=pair)
    weight = np.array([0.65, 0.35, *[_SPARE] * len(which)])[which]
    transition = about(weight + np.diag(weight > _SPARE), ["component", "next_component"])
    weight = about(weight, ["component"])
    draws = {
        "mu": each(CENTRES[which % 2] + which[:, None] // 2 * 0.7),
        "phase": each([0.2, 0.9, -0.5]),
        "kappa_raw": each(np.array([2.0, 3.0, 1.5]) + which[:, None]),
        "lam": each(np.array([0.7, 0.8, 0.6]) + 0.05 * (which[:, None] % 2), sd=0.02),
        "noise": each([0.1, 0.2, 0.15]),
        "cov": corr,
        "lag": 0.6 * corr + xr.DataArray(_LEAD, dims=pair),
        "weight": weight / weight.sum("component"),
        "transition": transition / transition.sum("next_component"),
    }
    draws = xr.Dataset(draws, dict.fromkeys(pair, ANGLES))
    return draws if count else draws.isel(component=0)


def _change(corr, lag):
    """The free coordinates of ``LaggedCovariance`` that give this lag."""
    root, identity = np.linalg.cholesky(corr), np.eye(corr.shape[-1])
    rate = 2 * root.mT @ np.linalg.solve(lag + corr, root) - identity
    step = np.linalg.cholesky((rate + rate.mT) / 2)
    inverse, diagonal = np.linalg.inv(step), np.diagonal(step, axis1=-2, axis2=-1)[..., None, :]
    return np.tril(step / diagonal, -1) + identity * np.log(diagonal) + np.triu(inverse @ rate @ inverse.mT, 1)


def _effect(model, name, order, turn, levels, first_rows):
    """A variable of a formula, made up by the first names of its angles and levels, whatever their present order.

    Each of a factor's levels gets a value, and its coefficients are the sum of those times the levels' rows of the
    design. That gives the same fit under two codings only if equal priors on their coefficients mean the same. Those of
    a number are taken as they are, which gives the same fit only if the number is standardised.
    """
    rng = np.random.default_rng(zlib.crc32(name.replace("the_", "").encode()))
    dims, term = model.named_vars_to_dims.get(name, ()), name.removesuffix("_raw")
    is_factor = term.endswith("habitat")
    shape = [len(HABITATS) if is_factor and dim.endswith("_dim") else len(model.coords[dim]) for dim in dims]
    values = rng.normal(0, 0.25, shape) + rng.normal(0, 0.03, (CHAINS, DRAWS, *shape))
    values = xr.DataArray(values, dims=["chain", "draw", *dims])
    if name.endswith("_sigma"):
        values = np.exp(values)
    if name.endswith(("_zero", "_lag")):
        values = 1 / (1 + np.exp(-values))
    if name == "weight_by_level":
        values = np.exp(values) * made_up(shape[-1])["weight"]
        values /= values.sum("component")
    for dim in dims:
        if dim == "angle":
            values = values.isel(angle=[ANGLES.index(own) for own in order])
        elif dim.endswith("_level"):
            present = [levels[own] for own in (FLOCKS if "flock" in dim else HABITATS)]
            values = values.isel({dim: [present.index(own) for own in model.coords[dim]]})
        elif is_factor and dim.endswith("_dim"):
            coding = model[f"{term}_design"].get_value()[first_rows]
            values = xr.dot(values.rename({dim: "level"}), xr.DataArray(coding, dims=["level", dim]), dim="level")
    values = values.transpose("chain", "draw", *dims).values
    if "xy" in dims:  # after the angles and the term's columns
        return _as_xy((values @ [1, 1j]) * np.exp(1j * turn[order].to_numpy())[:, None])
    return values


def _as_xy(points):
    return np.stack([points.real, points.imag], axis=-1)


def posterior(model, order, turn, levels, first_rows):
    """The draws as ``model`` has them. ``order`` gives its angles' first names, and ``turn`` is on the circle.

    ``levels`` gives the present name of each level, and ``first_rows`` a row of the model for each of ``HABITATS``.
    """
    count = len(model.coords.get("component", ()))
    draws = made_up(count)
    draws["mu"] += xr.DataArray(turn[ANGLES].to_numpy(), dims="angle")
    draws = draws.sel(angle=order, other_angle=order)
    own = {name: x.values for name, x in draws.items()}
    own |= {"mu": wrap(own["mu"]), "mu_doubled": wrap(own["mu"]), "lam_raw": own["lam"], "corr_raw": own["cov"]}
    # The first phase is held at 0. The others turn with it, or against it where their correlation with it is negative.
    own["phase_free"] = (own["phase"] - np.sign(own["cov"][..., 0]) * own["phase"][..., :1])[..., 1:]
    own["cov_change"] = _change(own["cov"], own["lag"])
    own["Intercept"] = _as_xy(own["kappa_raw"] * np.exp(1j * own["mu"]))[..., None, :]
    own |= {"kappa": own["kappa_raw"], "weight_Intercept": own["weight"], "transition_Intercept": own["transition"]}
    for label, angle in zip(model.coords["angle"], order, strict=True):  # a speed is highest from the mean direction
        peak = 0.1 * draws["kappa_raw"].sel(angle=angle).values * np.exp(1j * draws["mu"].sel(angle=angle).values)
        own |= {f"{name}_angle({label}, 1)": _as_xy(peak) for name in ("speed", "the_speed")}
    for name in {rv.name for rv in model.free_RVs if not rv.name.endswith("_radii")} - set(own):
        own[name] = _effect(model, name, order, turn, levels, first_rows)

    def dataset(values):
        dims = {name: ("chain", "draw", *model.named_vars_to_dims.get(name, ())) for name in values}
        coords = {dim: list(model.coords[dim]) for name in values for dim in dims[name][2:]}
        coords |= {"chain": np.arange(CHAINS), "draw": np.arange(DRAWS)}
        return xr.Dataset({name: (dims[name], x) for name, x in values.items()}, coords)

    free = {rv.name: own[rv.name] for rv in model.free_RVs if not rv.name.endswith("_radii")}
    numbered = Draws(dataset(free), model)
    derive = numbered.function(numbered.symbolic(model.deterministics))
    derived = zip(model.deterministics, *([np.array(x) for x in derive(k)] for k in numbered), strict=True)
    return dataset(free | {var.name: np.reshape(x, (CHAINS, DRAWS, *x[0].shape)) for var, *x in derived})


def with_labels_switched(draws):
    """As a sampler leaves them: the second chain numbers its components the other way round."""
    dims = [dim for dim in draws.dims if dim.endswith("component")]
    switched = draws.isel(dict.fromkeys(dims, slice(None, None, -1))).assign_coords({dim: draws[dim] for dim in dims})
    return xr.concat([draws.isel(chain=[0]), switched.isel(chain=[1])], "chain")
