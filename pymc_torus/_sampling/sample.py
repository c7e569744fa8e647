"""``pm.sample`` with defaults that suit angles."""

from collections.abc import Sequence
from typing import Any, Literal

import pymc as pm

from pymc_torus._distributions.radii import RadiiRV
from pymc_torus._provenance import stamp
from pymc_torus._sampling.convergence import check_convergence
from pymc_torus._sampling.step import TorusStep
from pymc_torus._sampling.structure import claimable, find_likelihoods


def sample(
    draws: int = 1000,
    *,
    chains: int = 4,
    keep_radii: bool = False,
    scheme: Literal["fast", "paper"] | None = None,
    sweeps: int | None = None,
    var_names: Sequence[str] | None = None,
    compute_convergence_checks: bool = True,
    model: pm.Model | None = None,
    **kwargs: Any,
) -> Any:
    """``pm.sample`` with dispersed starts, the radii left out, and convergence checks that understand angles.

    The result records which variables are angles, so that :func:`summary` is right for it even after it has
    been saved and reopened. Failed checks are reported as a :class:`ConvergenceWarning`.

    Parameters
    ----------
    draws, chains, var_names, compute_convergence_checks, model
        As for ``pm.sample``.
    keep_radii : bool
        Keep the latent radii, which take 8 bytes for each cell of each draw.
    scheme, sweeps
        As for :class:`TorusStep`.
    **kwargs
        Passed to ``pm.sample``. With ``initvals``, chains start there and are not dispersed.

    Returns
    -------
    InferenceData under PyMC 5, DataTree under PyMC 6

    Examples
    --------
    >>> with tor.build_model(angles):
    ...     idata = tor.sample(random_seed=1)
    """
    model = pm.modelcontext(model)
    if var_names is None and not keep_radii:
        var_names = [var.name for var in model.unobserved_RVs if not isinstance(var.owner.op, RadiiRV)]
        if not var_names:
            raise ValueError("The model has no parameter to sample. Pass keep_radii=True to sample its radii alone.")
    elif var_names is not None and keep_radii:
        var_names = list({*var_names, *(rv.name for rv in model.free_RVs if isinstance(rv.owner.op, RadiiRV))})

    options = {name: value for name, value in [("scheme", scheme), ("sweeps", sweeps)] if value is not None}
    disperse, step = kwargs.get("initvals") is None, kwargs.get("step")
    if step is None and kwargs.get("nuts_sampler") in (None, "pymc") and find_likelihoods(model):
        if "target_accept" in kwargs:
            options["target_accept"] = kwargs["target_accept"]
            if not set(model.continuous_value_vars) - {model.rvs_to_values[rv] for rv in claimable(model)}:
                del kwargs["target_accept"]  # PyMC refuses an option that no NUTS step takes
        kwargs[TorusStep.name] = {"disperse": disperse} | options | kwargs.get(TorusStep.name, {})
    elif options:
        raise ValueError(
            "scheme and sweeps are options of TorusStep, which is not being chosen here. With step=, give them "
            "to TorusStep itself. It needs an observed TPN or CTPN, and no external nuts_sampler."
        )
    steps = step if isinstance(step, list | tuple) else getattr(step, "methods", [step])
    undispersed = [given for given in steps if isinstance(given, TorusStep) and not given.disperse]
    try:
        for given in undispersed:
            given.disperse = disperse
        idata = pm.sample(draws, chains=chains, var_names=var_names, compute_convergence_checks=False, model=model, **kwargs)
    finally:
        for given in undispersed:
            given.disperse = False

    if kwargs.get("return_inferencedata", True):
        description = stamp(idata, model)
        if compute_convergence_checks:
            check_convergence(idata, description)
    return idata
