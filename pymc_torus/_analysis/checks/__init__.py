"""Whether a model suits its data. docs/checks.md gives the thresholds and how often they err."""

from pymc_torus._analysis.checks.quick import FitWarning, quick_failures
from pymc_torus._analysis.checks.report import check
from pymc_torus._analysis.checks.unclear import unclear_directions

__all__ = ["FitWarning", "check", "quick_failures", "unclear_directions"]
