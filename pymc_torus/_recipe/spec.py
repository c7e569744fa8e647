"""The description of a ready-made model, which ``build_model``, the command, cross-validation and saved results share.

It imports only the standard library, so that the command can check its options at once.
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

Family = Literal["tpn", "ctpn"]
CONCENTRATIONS = {"tpn": "kappa", "ctpn": "lam"}  # each family's name for it
FAMILIES = tuple(CONCENTRATIONS)
Link = Literal["vector", "turn"]
LINKS = ("vector", "turn")


def needs_phase(serial: bool, components: object, angles: int) -> bool:
    """Whether a model gets a phase when the user does not say.

    A series with a long memory says little about each mean direction, but much about how its angles line up. Without
    a phase the second fixes the first, and μ comes out confidently wrong. With more angles the phases can mix
    slowly, so there it is left to the user and the checks.
    """
    return bool(serial) and components is None and angles == 2


@dataclass(frozen=True)
class ModelSpec:
    """The arguments of ``build_model``, but for the table, those that describe it, and the formulas."""

    family: Family = "tpn"
    phase: bool = False
    serial: bool = False
    components: int | Literal["auto"] | None = None
    link: Link = "vector"  # by which a formula's terms move the angles

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ValueError(f"family must be 'tpn' or 'ctpn', not {self.family!r}.")
        if self.link not in LINKS:
            raise ValueError(f"link must be 'vector' or 'turn', not {self.link!r}.")
        for name in ("phase", "serial"):
            if getattr(self, name) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}.")
            object.__setattr__(self, name, bool(getattr(self, name)))
        count: Any = self.components
        if isinstance(count, Integral) and not isinstance(count, bool) and int(count) > 0:
            object.__setattr__(self, "components", int(count))
        elif count not in (None, "auto"):
            raise ValueError(f"components must be a positive whole number or 'auto', not {count!r}.")

    @property
    def concentration(self) -> str:
        return CONCENTRATIONS[self.family]

    @property
    def title(self) -> str:
        """What to call the model in a sentence."""
        name = self.family.upper()
        if self.components is None:
            title = f"the serial {name}" if self.serial else f"the {name}"
        else:
            count = "" if self.components == "auto" else f"{self.components} "
            title = f"a hidden Markov model of {count}{name} states" if self.serial else f"a mixture of {count}{name}s"
        return title + (" with a phase" if self.phase else "")
