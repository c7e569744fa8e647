"""Which chain runs the fast scheme on a problem."""

import numpy as np

from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.chain import Chain
from pymc_torus._sampling.schemes.fast import FastChain
from pymc_torus._sampling.schemes.mixture.chain import MixtureChain


def new_fast_chain(problem: Problem, rng: np.random.Generator, sweeps: int | None, target_accept: float) -> Chain:
    has_mixture = any(isinstance(term, MixtureTerm) for term in problem.terms)
    return (MixtureChain if has_mixture else FastChain)(problem, rng, sweeps, target_accept)
