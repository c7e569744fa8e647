"""The one list of the kinds of likelihood."""

import pymc as pm

from pymc_torus._kinds.independent.likelihood import IndependentRows
from pymc_torus._kinds.independent.one_angle import OneAngle
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.mixture.likelihood import MixtureRows
from pymc_torus._kinds.mixture.markov import HiddenMarkovRows
from pymc_torus._kinds.serial.likelihood import SerialRows

# Tried in turn. The base class comes last, and takes whatever else is built from a TPN or CTPN.
_KINDS: list[type[Likelihood]] = [IndependentRows, SerialRows, MixtureRows, HiddenMarkovRows, Likelihood]


def single_angles_of(model: pm.Model) -> list[Likelihood]:
    """The model's observed distributions of one angle, which only the analyses need."""
    return [OneAngle(model, rv) for rv in dict.fromkeys(model.observed_RVs) if OneAngle.matches(model, rv)]


def likelihoods_of(model: pm.Model) -> list[Likelihood]:
    """The model's observed tables of angles, each as its kind."""
    found = []
    for rv in dict.fromkeys(model.observed_RVs):
        kind = next((kind for kind in _KINDS if kind.matches(model, rv)), None)
        if kind is not None:
            found.append(kind(model, rv))
    return found
