"""Which formulas suit which model, and what their variables are called."""

from collections import Counter
from collections.abc import Sequence

from pymc_torus._formula.design import KAPPA, WEIGHT, Design
from pymc_torus._formula.parse import Formula
from pymc_torus._recipe.spec import ModelSpec
from pymc_torus._table.observations import Observations

# Names that a ready-made model or its result uses, and so no term can have as it stands.
_TAKEN = frozenset(
    [
        "row",
        "angle",
        "other_angle",
        "later_angle",
        "component",
        "xy",
        "chain",
        "draw",
        "sample",
        "theta",
        "theta_radii",
        "mu",
        "mu_doubled",
        "kappa",
        "lam",
        "cov",
        "cov_change",
        "corr",
        "lag_corr",
        "phase",
        "phase_free",
        "noise",
        "memory",
        "Intercept",
    ]
)


def make_design(formulas: tuple[Formula, ...], spec: ModelSpec, rows: Observations) -> Design | None:
    _check_targets(formulas)
    for formula in formulas:
        _check_suits(formula, spec)
    if spec.link != "vector" and not formulas:
        raise ValueError("link says how a formula moves the angles, so it needs formula= (--formula).")
    return Design.of(formulas, tuple(_prefix(formula, formulas) for formula in formulas), rows) if formulas else None


def _check_targets(formulas: Sequence[Formula]) -> None:
    counts = Counter(name for formula in formulas for name in formula.targets or ["the angles"])
    if twice := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"There is more than one formula for {twice[0]}. Join their terms with + in one.")
    for formula in formulas:
        if len(formula.targets) > 1 and {KAPPA, WEIGHT} & set(formula.targets):
            raise ValueError(f"In {formula.text!r}, {KAPPA} or {WEIGHT} needs a formula of its own.")


def _check_suits(formula: Formula, spec: ModelSpec) -> None:
    right = formula.text.partition("~")[2].strip() or formula.text
    if formula.targets == (WEIGHT,):
        if spec.components in (None, 1) or spec.serial:
            raise ValueError(
                f"{formula.text!r} is for the weights of a mixture of independent rows. Give components= "
                "(--components) of 2 or more, or 'auto', and leave out serial."
            )
    elif spec.components is not None and any(term.parts or term.group for term in formula.terms):
        raise ValueError(
            f"In a mixture a formula moves the weights, and not the components. Write 'weight ~ {right}', with "
            "'angle ~ 1' beside it if the angle needs naming; or leave out components."
        )
    elif formula.targets == (KAPPA,) and spec.link != "turn":
        raise ValueError(
            f"{formula.text!r} needs link='turn' (--link turn). With the link 'vector', the terms of the angles' own "
            "formula move their concentration too."
        )


def _prefix(formula: Formula, formulas: Sequence[Formula]) -> str:
    """Terms keep their own names in the one formula for the angles."""
    others = [own for own in formulas if own is not formula and own.targets not in [(KAPPA,), (WEIGHT,)]]
    if formula.targets and (others or formula.targets in [(KAPPA,), (WEIGHT,)]):
        return f"{'_'.join(formula.targets).replace('/', '÷')}_"
    is_taken = any(term.parts and term.name in _TAKEN for term in formula.terms)
    return "effect_" if is_taken or others else ""
