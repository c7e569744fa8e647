"""Which of the two supported stacks this is: PyMC 5 with ArviZ 0.23, or PyMC 6 with ArviZ 1."""

import pymc as pm

PYMC6 = int(pm.__version__.split(".")[0]) >= 6
