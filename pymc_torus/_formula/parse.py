"""A formula's text as its targets and terms. This is the only module that uses ``formulae``."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pymc_torus._formula.expressions import FUNCTIONS, OPERATORS, Expression
from pymc_torus._table.covariates import DAILY, PERIODS, YEARLY

_NAME = re.compile(r"`([^`]+)`|([^\s`+~]+)")
_BACKTICKS = "A name with spaces or signs in it goes in `backticks`"
_HINTS = {"^": "A square is written I(x**2)", "||": "A group's effects are always uncorrelated here, so write (x | g)"}
_MOST_COLUMNS = 50  # of a spline, or harmonics of a cycle; more is a slip of the hand
# The arguments of each of our own functions, with their defaults. None has no default.
_SIGNATURES: dict[str, dict[str, Any]] = {
    "C": {"x": None},
    "scale": {"x": None},
    "center": {"x": None},
    "bs": {"x": None, "df": 5, "degree": 3},
    "cycle": {"x": None, "period": None, "k": 1},
    "angle": {"x": None, "k": 1},
    "yearly": {"k": 1},
    "daily": {"k": 1},
}


@dataclass(frozen=True)
class Part:
    """One of the things that a term multiplies. A plain one is a number or a factor, as its column is."""

    name: str
    value: Expression
    kind: Literal["plain", "centred", "factor", "spline", "cycle", "angle"] = "plain"
    size: int = 0  # a spline's columns, or the harmonics of a cycle or an angle
    degree: int = 0
    period: float = 0.0


@dataclass(frozen=True)
class Term:
    parts: tuple[Part, ...]  # none for an intercept
    group: tuple[Part, ...] = ()  # what stands after the bar

    @property
    def name(self) -> str:
        """As Bambi names it."""
        own, group = (":".join(part.name for part in parts) for parts in (self.parts, self.group))
        return f"{own or 1}|{group}" if group else own or "Intercept"


@dataclass(frozen=True)
class Formula:
    text: str
    targets: tuple[str, ...]  # its left side
    terms: tuple[Term, ...]

    @property
    def parts(self) -> list[Part]:
        return [part for term in self.terms for part in (*term.parts, *term.group)]


def parse_all(formula: str | Sequence[str] | None) -> tuple[Formula, ...]:
    texts = [] if formula is None else [formula] if isinstance(formula, str) else formula
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ValueError(f'formula must be text such as "wind ~ season", or a list of such, not {formula!r}.')
    return tuple(map(parse, texts))


def parse(text: str) -> Formula:
    left, _, right = text.rpartition("~")
    try:
        if "~" in left or not right.strip():
            raise ValueError("it needs one ~, with terms after it")
        return Formula(text, _targets(left), _terms(right))
    except ValueError as error:
        raise ValueError(f"The formula {text!r} cannot be used: {error}.") from None


def _targets(left: str) -> tuple[str, ...]:
    if not re.fullmatch(r"\s*(X\s*(\+\s*X\s*)*)?", _NAME.sub("X", left)):
        raise ValueError("its left side must be names joined by +, with `backticks` round any that has a space")
    return tuple(quoted or bare for quoted, bare in _NAME.findall(left))


def _terms(right: str) -> tuple[Term, ...]:
    from formulae import model_description  # a table with no formula need not wait for it
    from formulae.parser import Parser
    from formulae.scanner import Scanner

    try:
        parser = Parser(Scanner(f"y ~ {right}").scan())
        is_power = _raises_a_column(parser.parse())
        description = None if is_power else model_description(f"y ~ {right}")
    except Exception as error:  # it has several errors of its own, and lets others through
        hint = next((own for sign, own in _HINTS.items() if sign in right), _BACKTICKS)
        raise ValueError(f"it could not be read ({str(error).rstrip('.')}). {hint}") from None
    if description is None:
        raise ValueError(f"** crosses the terms of a bracket. {_HINTS['^']}")
    if not parser.at_end():  # it would drop the rest in silence
        raise ValueError(
            f"it could not be read from {parser.peek().lexeme!r} on. Join terms with +, put a group effect in "
            "brackets, as in (1 | subject), and a name with spaces in `backticks`"
        )
    terms = [Term(_parts(term)) for term in description.common_terms]
    terms += [Term(_parts(term.expr), tuple(map(_as_group, _parts(term.factor)))) for term in description.group_terms]
    return tuple(sorted({term.name: term for term in terms}.values(), key=lambda t: (bool(t.group), len(t.parts))))


def _raises_a_column(node: Any) -> bool:
    """Whether its syntax tree has x**2 outside any call, which ``formulae`` takes for plain x."""
    if getattr(getattr(node, "operator", None), "lexeme", "") == "**" and type(node.left).__name__ != "Grouping":
        return True
    return any(_raises_a_column(getattr(node, side)) for side in ("left", "right", "expression") if hasattr(node, side))


def _as_group(part: Part) -> Part:
    if part.kind not in ("plain", "factor"):
        raise ValueError(f"{part.name} cannot name groups")
    return replace(part, kind="factor")


def _parts(term: Any) -> tuple[Part, ...]:
    parts = []
    for component in getattr(term, "components", ()):
        if hasattr(component, "call"):
            parts.append(_called(component.name, component.call))
        elif not isinstance(component.name, str):
            raise ValueError(f"{component.name} is a number. Put a column with that name in `backticks`")
        elif getattr(component, "reference", None) is not None:
            raise ValueError(f"one level of {component.name} cannot be picked. Write I({component.name} == 'level')")
        else:
            parts.append(Part(component.name, Expression(component.name)))
    return tuple(parts)


def _called(name: str, call: Any) -> Part:
    if call.callee not in _SIGNATURES:
        return Part(name, _expression(call))
    signature = _SIGNATURES[call.callee]
    given = dict(zip(signature, call.args, strict=False)) | call.kwargs
    is_complete = all(key in given for key, default in signature.items() if default is None)
    if not is_complete or len(given) < len(call.args) + len(call.kwargs) or given.keys() - signature.keys():
        usage = ", ".join(key if default is None else f"{key}={default}" for key, default in signature.items())
        raise ValueError(f"{name} must have the form {call.callee}({usage})")
    settings = signature | {key: _number(name, key, value) for key, value in given.items() if key != "x"}
    if call.callee in ("yearly", "daily"):
        column = YEARLY if call.callee == "yearly" else DAILY
        return Part(name, Expression(column), "cycle", settings["k"], period=PERIODS[column])
    value = _expression(given["x"])
    if call.callee == "cycle":
        return Part(name, value, "cycle", settings["k"], period=settings["period"])
    if call.callee == "angle":
        if value.column is None:
            raise ValueError(f"{name} must name a column of angles")
        return Part(name, value, "angle", settings["k"], period=2 * np.pi)
    if call.callee == "bs":
        if settings["df"] < settings["degree"]:
            raise ValueError(f"in {name}, df must be at least the degree, {settings['degree']}")
        return Part(name, value, "spline", settings["df"], settings["degree"])
    return Part(name, value, "factor" if call.callee == "C" else "centred")


def _number(name: str, key: str, node: Any) -> Any:
    expression = _expression(node)
    value: Any = None if any(expression.columns()) else expression.evaluate(None)
    if np.asarray(value).dtype.kind not in "iuf" or not 0 < value < np.inf:
        raise ValueError(f"in {name}, {key} must be a positive number")
    if key != "period" and (value % 1 or value > _MOST_COLUMNS):
        raise ValueError(f"in {name}, {key} must be a whole number from 1 to {_MOST_COLUMNS}")
    return float(value) if key == "period" else int(value)


def _expression(node: Any) -> Expression:
    """From one of the lazy nodes that ``formulae`` makes of a call's arguments."""
    if hasattr(node, "value"):
        return Expression(constant=node.value)
    if hasattr(node, "name"):
        return Expression(node.name)
    function = node.op.__name__ if hasattr(node, "op") else node.callee.removeprefix("np.")
    if function not in (OPERATORS if hasattr(node, "op") else FUNCTIONS):
        known = ", ".join([*_SIGNATURES, *FUNCTIONS])
        inside = " inside another" if function in _SIGNATURES else ""
        raise ValueError(f"it cannot call {function}{inside}. It knows {known}. For more, add a column to the table")
    if not hasattr(node, "op") and (node.kwargs or len(node.args) != 1):
        raise ValueError(f"{function} takes one argument")
    return Expression(function=function, arguments=tuple(map(_expression, node.args)))
