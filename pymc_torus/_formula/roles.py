"""What formulas say of the table's columns: which are its angles, and which are covariates."""

from collections.abc import Sequence

from pymc_torus._formula.design import KAPPA, WEIGHT
from pymc_torus._formula.parse import Formula
from pymc_torus._table.covariates import Role


def angle_targets(formula: Formula) -> list[str]:
    return [name for name in formula.targets if name not in (WEIGHT, KAPPA)]


def named_angles(formulas: Sequence[Formula]) -> list[str] | None:
    """Those on the left sides. With none, or beside a formula that has no left side, the angles are not all named."""
    named = [name for formula in formulas for name in angle_targets(formula)]
    return named if named and all(formula.targets for formula in formulas) else None


def wanted_covariates(formulas: Sequence[Formula]) -> dict[str, Role | None]:
    """The columns on the right sides. A role of None is that of the column's values: a number's, or a group's."""
    roles: dict[str, set[Role | None]] = {}
    for part in (part for formula in formulas for part in formula.parts):
        role: Role | None = None
        if part.value.column is not None and part.kind in ("angle", "factor"):
            role = "angle" if part.kind == "angle" else "group"
        for column in part.value.columns():
            roles.setdefault(column, set()).add(role)
    for column, own in roles.items():
        if "angle" in own and len(own) > 1:
            raise ValueError(f"{column!r} is an angle in angle({column}), so no other term can use it as it stands.")
        if any(column in angle_targets(formula) for formula in formulas):
            raise ValueError(f"{column!r} is on both sides of the formulas. An angle cannot be explained and explain.")
    return {column: next(iter(own)) if len(own) == 1 else None for column, own in roles.items()}
