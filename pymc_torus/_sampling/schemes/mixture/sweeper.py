"""Runs a mixture's sweeps on a problem. It holds addresses, so it belongs to the problem and not to a chain."""

from typing import NamedTuple
from weakref import WeakKeyDictionary, proxy

import numpy as np

from pymc_torus._kernels.mixture.sweep import run_sweeps
from pymc_torus._kinds.mixture.term import MixtureTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.schemes.mixture.blocks import PinnedBlock
from pymc_torus._sampling.schemes.mixture.grouping import find_groups
from pymc_torus._sampling.schemes.mixture.swaps import Swapper
from pymc_torus._sampling.schemes.start import jitter

_CELLS_PER_CALL = 5_000_000  # of the kernel, which Ctrl-C cannot interrupt: about a tenth of a second
_PROBE_WIDTH = 0.1


class Tuning(NamedTuple):
    """What a chain has learnt of one block."""

    precision: np.ndarray
    jacobian: np.ndarray
    step_size: np.ndarray


class BlockSweeper:
    def __init__(self, problem: Problem, x: np.ndarray) -> None:
        self._problem = proxy(problem)
        self.terms = [term for term in problem.terms if isinstance(term, MixtureTerm)]
        probe = x.copy()
        jitter(problem, probe, np.random.default_rng(0), _PROBE_WIDTH)
        self.blocks = [PinnedBlock(problem, group) for group in find_groups(problem, probe)]
        self.swappers = {problem.terms.index(term): Swapper(self._problem, term, self.blocks) for term in self.terms}
        self._addresses = np.array([block.address for block in self.blocks], dtype=np.int64)
        self._batch = max(1, _CELLS_PER_CALL // (sum(term.cells for term in problem.terms) + problem.values.size))
        self._installed: list[Tuning] | None = None

    def tunings(self) -> list[Tuning]:
        """Copies of the blocks' own."""
        self._installed = [Tuning(*(getattr(b.arrays, name).copy() for name in Tuning._fields)) for b in self.blocks]
        return self._installed

    def install(self, tunings: list[Tuning]) -> None:
        if tunings is not self._installed:
            for block, tuning in zip(self.blocks, tunings, strict=True):
                for name, array in tuning._asdict().items():
                    getattr(block.arrays, name)[:] = array
            self._installed = tunings

    def run(self, x: np.ndarray, sweeps: int, moving: np.ndarray, stream: np.ndarray) -> np.ndarray:
        """Move ``x`` and the latent state, by the blocks that are ``moving``. Returns the tally of each of those."""
        problem, blocks = self._problem, self._addresses[moving]
        problem.load_parameters(x)
        tally = np.zeros((blocks.size, 4))
        for done in range(0, sweeps, self._batch):
            count = min(self._batch, sweeps - done)
            run_sweeps(problem.target.likelihoods, problem.values, blocks, stream, x, count, tally)
        return tally


_sweepers: WeakKeyDictionary[Problem, BlockSweeper] = WeakKeyDictionary()


def sweeper_of(problem: Problem, x: np.ndarray) -> BlockSweeper:
    """``x`` is any position in or near the support."""
    if problem not in _sweepers:
        _sweepers[problem] = BlockSweeper(problem, x)
    return _sweepers[problem]
