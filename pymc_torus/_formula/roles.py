"""What formulas say of the table's columns: which are its angles, and which are covariates.

``linear`` holds the names of the linear columns, which are neither.
"""

from collections.abc import Collection, Sequence

from pymc_torus._formula.design import RESERVED
from pymc_torus._formula.parse import Formula
from pymc_torus._table.covariates import Role


def angle_targets(formula: Formula, linear: Collection[str]) -> list[str]:
    return [name for name in formula.targets if name not in RESERVED and name not in linear]


def named_angles(formulas: Sequence[Formula], linear: Collection[str] = ()) -> list[str] | None:
    """Those on the left sides. With none, or beside a formula that has no left side, the angles are not all named."""
    named = [name for formula in formulas for name in angle_targets(formula, linear)]
    return named if named and all(formula.targets for formula in formulas) else None


def wanted_covariates(formulas: Sequence[Formula], linear: Collection[str] = ()) -> dict[str, Role | None]:
    """The columns on the right sides. A role of None is that of the column's values: a number's, or a group's.

    In the formula of a linear column, ``angle()`` may name one of the model's own angles. That is no covariate.
    """
    roles: dict[str, set[Role | None]] = {}
    named = named_angles(formulas, linear)
    for formula, part in ((own, part) for own in formulas for part in own.parts):
        is_for_linear = any(name in linear for name in formula.targets)
        if is_for_linear and part.kind == "angle" and (named is None or part.value.column in named):
            continue
        role: Role | None = None
        if part.value.column is not None and part.kind in ("angle", "factor"):
            role = "angle" if part.kind == "angle" else "group"
        for column in part.value.columns():
            roles.setdefault(column, set()).add(role)
    for column, own in roles.items():
        if "angle" in own and len(own) > 1:
            raise ValueError(f"{column!r} is an angle in angle({column}), so no other term can use it as it stands.")
        if any(column in angle_targets(formula, linear) for formula in formulas):
            raise ValueError(f"{column!r} is on both sides of the formulas. An angle cannot be explained and explain.")
        if column in linear:
            raise ValueError(f"{column!r} is in linear= (--linear), so the model explains it, and no term can use it.")
    return {column: next(iter(own)) if len(own) == 1 else None for column, own in roles.items()}
