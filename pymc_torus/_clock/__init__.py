"""The times of a table's rows, as whole steps of one clock. No PyMC."""

from pymc_torus._clock.clock import DOUBT_OF_SERIES, DOUBT_OF_TIME, FIRST, TIME_ATTRS, TIME_UNIT, Clock
from pymc_torus._clock.scales import ROW

__all__ = ["DOUBT_OF_SERIES", "DOUBT_OF_TIME", "FIRST", "ROW", "TIME_ATTRS", "TIME_UNIT", "Clock"]
