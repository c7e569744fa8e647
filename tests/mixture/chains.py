"""A mixture's chain, opened up for the tests."""

import numpy as np

import pymc_torus as tor
from pymc_torus._kernels.mixture import mixture as kernels


class Opened:
    def __init__(self, model, seed=1):
        self.rng, point = np.random.default_rng(seed), model.initial_point()
        self.chain = tor.TorusStep(model=model)._new_chain(point, self.rng)
        self.problem, self.x = self.chain.problem, self.chain.problem.read(point)
        self.chain.start(self.x, True)
        self.chain.tune(self.x)
        self.sweeper, (self.moves,) = self.chain.sweeper, self.chain.kinds
        self.term = self.moves.term

    def refresh(self, thorough=True):
        """The labels and the radii."""
        self.problem.load_parameters(self.x)
        state = self.term.state.address
        assert kernels.run_refresh(kernels.refresh(), state, self.problem.values, self.sweeper.stream, thorough) == 0

    def move_blocks(self, chosen=None):
        """The parameters alone, in some or all of the mixture's blocks, and in the general one."""
        if chosen:
            self.sweeper.join(self.term, [block.address for block in chosen])
        general, refreshed, blocks = self.sweeper._addresses
        self.sweeper._addresses = general, refreshed[:0], blocks
        self.sweeper.run(self.x, 1)
        self.moves.join()
