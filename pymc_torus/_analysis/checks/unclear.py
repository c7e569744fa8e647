"""Where a concentration cannot be told from 0, so that μ is not a mean direction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from pymc_torus._analysis.association import mean_resultant_length
from pymc_torus._analysis.checks.subject import angle_names, link_of
from pymc_torus._analysis.fitted import Fitted
from pymc_torus._distributions.ctpn import Copula
from pymc_torus._distributions.link import Link, Phased
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._recipe.recipe import recipe_of

_CLEAR = 3.0  # posterior sds between the mean resultant length and 0; uniform angles reach it about once in 100
_LEAST_WEIGHT, _LEAST_ROWS = 0.02, 5  # a component with less is nearly empty, and shows only its prior
_DRAWS = 200
_SYMBOLS = {"kappa": "κ", "lam": "λ", "rho": "ρ"}


def _is_unclear(name: str, values: np.ndarray) -> np.ndarray:
    """From draws along the first axis. A large κ is uncertain too, so it is judged as a resultant length."""
    lengths = mean_resultant_length(values) if name == "kappa" else values
    return lengths.mean(axis=0) <= _CLEAR * lengths.std(axis=0)


def _ready_made(fitted: Fitted, likelihood: Likelihood, name: str) -> Iterator[tuple[int, str, str]]:
    unclear = _is_unclear(name, fitted.draws.of(name))
    if unclear.ndim == 1:
        yield from ((j, name, "") for j in np.flatnonzero(unclear).tolist())
        return
    weights = fitted.draws.of("weight").mean(axis=0)
    occupied = weights >= max(_LEAST_WEIGHT, _LEAST_ROWS / len(likelihood.observed()))
    labels = fitted.draws.posterior["component"].values
    for j in np.flatnonzero(unclear[occupied].any(axis=0)).tolist():
        own = labels[occupied & unclear[:, j]]
        yield j, name, f" in component{'s' * (own.size > 1)} {', '.join(map(str, own))}"


def _concentrations(link: Link, params: list[TensorVariable]) -> Iterator[tuple[str, slice, TensorVariable]]:
    """The name, columns and graph of each parameter whose 0 makes an angle uniform."""
    if isinstance(link, Phased):
        yield from _concentrations(link.plain, params[:-1])
    elif isinstance(link, Copula):
        for family, at, own in link.groups(params):
            if len(family.parameters) == 2 and family.parameters[1] in _SYMBOLS:
                yield family.parameters[1], at, own[1]
    else:
        yield "kappa", slice(None), params[1]


def _by_hand(fitted: Fitted, likelihood: Likelihood) -> Iterator[tuple[int, str, str]]:
    """A concentration that varies by row must be unclear in every row."""
    found = link_of(likelihood, fitted.draws)
    if found is None:
        return
    columns = np.arange(likelihood.observed().shape[-1])
    for name, own, graph in _concentrations(*found):
        at = columns[own]
        function = fitted.draws.function([graph])
        unclear = _is_unclear(name, np.array([function(draw)[0] for draw in fitted.draws.spread(_DRAWS)]))
        everywhere = unclear.reshape(-1, unclear.shape[-1]).all(axis=0)
        yield from ((j, name, "") for j in at[np.broadcast_to(everywhere, at.shape)])


def unclear_sentences(fitted: Fitted, likelihood: Likelihood) -> dict[str, str]:
    """By the angles' names."""
    recipe, names = recipe_of(fitted.model), angle_names(fitted, likelihood)
    if recipe is not None and recipe.has_same_posterior(fitted.model):
        found = _ready_made(fitted, likelihood, recipe.spec.concentration)
    else:
        found = _by_hand(fitted, likelihood)
    return {
        names[j]: f"For {names[j]}{where}, {_SYMBOLS[name]} cannot be told from 0, so this μ is not a mean direction."
        for j, name, where in found
    }


def unclear_directions(idata: Any, model: pm.Model | None = None) -> list[str]:
    """A sentence for each angle whose κ or λ cannot be told from 0."""
    fitted = Fitted(idata, model)
    return [text for table in fitted.likelihoods.values() for text in unclear_sentences(fitted, table).values()]
