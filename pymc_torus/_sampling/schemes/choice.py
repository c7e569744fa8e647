"""Which chain runs the fast scheme on a problem."""

import numpy as np

from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.chain import Chain
from pymc_torus._sampling.schemes.fast import FastChain


def new_fast_chain(problem: Problem, rng: np.random.Generator, sweeps: int | None, target_accept: float) -> Chain:
    return FastChain(problem, rng, sweeps, target_accept)
