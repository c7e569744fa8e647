"""The start of any plain tables that a model has beside its mixtures: the best of some climbs from random places."""

from collections.abc import Sequence

import numpy as np

from pymc_torus._kernels.mixture.climb import aim, climb
from pymc_torus._kernels.mixture.mixture import run_refresh
from pymc_torus._kernels.target import REFRESH, STATE
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.mixture.blocks import PinnedBlock

_STARTS, _CLIMBS = 16, 25


def start_tables(
    problem: Problem, blocks: Sequence[PinnedBlock], x: np.ndarray, rng: np.random.Generator, stream: np.ndarray
) -> None:
    tables = [i for i, term in enumerate(problem.terms) if not isinstance(term, MixtureTerm)]
    blocks = [own for own in blocks if not own.group.spare and any(part.number is None for part in own.group.parts)]
    if not blocks:
        return
    reach = np.zeros(x.size)
    for block in blocks:
        reach[block.coordinates] = np.where(problem.periodic[block.coordinates], np.pi, 1.0)
    reach[problem.size :] = 0.0
    home, fresh = x.copy(), problem.save_latent_state()
    best = (-np.inf, home, fresh)
    for start in range(_STARTS):
        x[:] = home + rng.uniform(-reach, reach) * (start > 0)
        problem.restore_latent_state(fresh)
        if not np.isfinite(problem.log_density(x)):
            continue
        for block in blocks:
            aim(block.address, x)
        for _ in range(_CLIMBS):
            for addresses in problem.target.likelihoods[tables]:
                run_refresh(addresses[REFRESH], addresses[STATE], problem.values, stream, False)
            for block in blocks:
                climb(block.address, x)
        score = problem.load_parameters(x) + sum(problem.terms[i].log_marginal(problem.values) for i in tables)
        if score > best[0]:
            best = (score, x.copy(), problem.save_latent_state())
    x[:] = best[1]
    problem.restore_latent_state(best[2])
    problem.load_parameters(x)
