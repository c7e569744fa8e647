"""What a model already has, and the words for what it could be given."""

import shlex
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from pytensor.graph.traversal import ancestors

from pymc_torus._distributions.link import Phased
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._recipe.recipe import recipe_of


@dataclass(frozen=True)
class Advice:
    """Each ``add_`` method gives words to follow "Fit it with". None names what the model has."""

    has_time: bool = False
    has_components: bool = False
    has_phase: bool = False
    family: str | None = None  # None for a model built by hand
    count: int | Literal["auto"] | None = None  # of a ready-made model's components

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Advice":
        recipe = recipe_of(likelihood.model)
        if recipe is not None and recipe.has_same_posterior(likelihood.model):
            spec = recipe.spec
            return cls(spec.serial, spec.components not in (None, 1), spec.phase, spec.family, spec.components)
        ops = [var.owner.op for var in ancestors([likelihood.angles]) if var.owner]
        has_phase = any(isinstance(getattr(op, "link", None), Phased) for op in ops)
        return cls(likelihood.models_time, likelihood.has_components, has_phase)

    def _option(self, ready: str, by_hand: str) -> str:
        return ready if self.family else f"{by_hand}, as build_model does for {ready}"

    def add_time(self) -> str:
        by_hand = "HiddenMarkov" if self.has_components else "SerialTPN or SerialCTPN"
        return self._option("serial=True (--serial)", by_hand)

    def add_cycles(self) -> str:
        return self._option('formula="~ yearly() + daily()" (--formula)', "covariates")

    def add_phase(self) -> str:
        return self._option("phase=True (--phase)", "a free phase=")

    def add_axes(self, columns: Sequence[Hashable], every_column: bool) -> str:
        if every_column:
            return self._option("axial=True (--axial)", "doubled angles")
        flags = shlex.quote(",".join(map(str, columns)))
        return self._option(f"axial={list(columns)!r} (--axial {flags})", "those angles doubled")

    def add_two_components(self) -> str:
        if self.has_components:
            return self.add_components()
        return self._option("components=2 (--components 2)", "a mixture")

    def add_components(self) -> str:
        if self.count == "auto":
            return f"a fixed number of components, more than were found, or with {self.other_marginals()}"
        return self._option('components="auto" (--components auto)', "more components")

    def other_marginals(self) -> str:
        if self.family is None:
            return "other marginals in a CTPN"
        other = "ctpn" if self.family == "tpn" else "tpn"
        return f'family="{other}" (--family {other})'
