"""A mixture's chain, opened up for the tests."""

import numpy as np
from pymc_torus._kernels.mixture.sweep import run_sweeps
from pymc_torus._sampling.schemes.mixture.sweeper import sweeper_of

import pymc_torus as tor
from pymc_torus._kernels.mixture import mixture as kernels


class Opened:
    def __init__(self, model, seed=1):
        self.rng, point = np.random.default_rng(seed), model.initial_point()
        self.chain = tor.TorusStep(model=model)._new_chain(point, self.rng)
        self.problem, self.x = self.chain.problem, self.chain.problem.read(point)
        self.chain.start(self.x, True)
        self.chain.tune(self.x)
        self.sweeper = sweeper_of(self.problem, self.x)
        self.term = self.sweeper.terms[0]

    def refresh(self, thorough=True):
        """The labels and the radii."""
        self.problem.load_parameters(self.x)
        state = self.term.state.address
        assert kernels.run_refresh(kernels.refresh(), state, self.problem.values, self.chain.stream, thorough) == 0

    def move_blocks(self, chosen=lambda block: True):
        """The parameters alone."""
        blocks = np.array([block.address for block in self.sweeper.blocks if chosen(block)])
        self.problem.load_parameters(self.x)
        nothing, tally = self.problem.target.likelihoods[:0], np.zeros((blocks.size, 4))
        run_sweeps(nothing, self.problem.values, blocks, self.chain.stream, self.x, 1, tally)
