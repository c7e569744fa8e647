"""The times of a table's rows, as whole steps of one clock. No PyMC."""

from pymc_torus._clock.clock import FIRST, Clock
from pymc_torus._clock.scales import ROW

__all__ = ["FIRST", "ROW", "Clock"]
