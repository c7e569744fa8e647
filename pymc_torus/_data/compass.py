"""Compass points in several languages.

The same letter can mean opposite directions: O is east in German and Dutch, and west in French and Spanish.
So a cell alone is read only as English, and the other languages are settled for a column as a whole.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from pymc_torus._data.messages import LANGUAGE, listing

_POINTS = (
    "n nbe nne nebn ne nebe ene ebn e ebs ese sebe se sebs sse sbe "
    "s sbw ssw swbs sw swbw wsw wbs w wbn wnw nwbw nw nwbn nnw nbw"
)
_DEGREES = {point: 360 / 32 * i for i, point in enumerate(_POINTS.split())}

# The spellings of north, east, south and west.
_WORDS = {
    "en": ("n north", "e east", "s south", "w west"),
    "de": ("n nord norden", "o ost osten", "s süd süden sued", "w west westen"),
    "nl": ("n noord noorden", "o oost oosten", "z zuid zuiden", "w west westen"),
    "fr": ("n nord", "e est", "s sud", "o ouest"),
    "es": ("n nor nord norte", "e este", "s sur sud", "o oeste"),
    "it": ("n nord", "e est", "s sud", "o ovest"),
    "pt": ("n nor nord norte", "e l este leste", "s sul sud", "o oeste"),
    "sv": ("n nord norr", "o ö ost öst öster", "s syd söder", "v väst väster"),
    "da": ("n nord", "ø øst", "s syd", "v vest"),
    "no": ("n nord", "ø øst aust", "s sør syd", "v vest"),
    "cs": ("s sever severo", "v východ", "j jih jiho", "z západ"),
    "ru": ("с север северо", "в восток", "ю юг юго", "з запад"),
}
_LETTERS = {
    language: {word: letter for letter, words in zip("nesw", four, strict=True) for word in words.split()}
    for language, four in _WORDS.items()
}
_LETTERS["en"] |= {"b": "b", "by": "b"}
_PATTERNS = {
    language: re.compile("|".join(sorted(letters, key=len, reverse=True))) for language, letters in _LETTERS.items()
}
_LONGEST = len("north-east by north") + 8  # with room for longer languages


def check_language(language: str | None) -> None:
    if language is not None and language not in _WORDS:
        raise ValueError(f"{LANGUAGE} must be one of {listing(list(_WORDS))}, not {language!r}.")


def point_degrees(text: str, language: str = "en") -> float | None:
    """The bearing of a compass point written in lower case, or None."""
    joined = text.replace(" ", "").replace("-", "")
    if language != "en":  # English is read cell by cell, where "n.e." among numbers must not pass for north-east
        joined = joined.replace(".", "")
    words = _PATTERNS[language].findall(joined) if len(joined) <= _LONGEST else []
    if "".join(words) != joined:
        return None
    return _DEGREES.get("".join(_LETTERS[language][word] for word in words))


@lru_cache(maxsize=4096)
def is_point(text: str) -> bool:
    """Whether a text in lower case is a compass point in any language."""
    return any(point_degrees(text, language) is not None for language in _WORDS)


def languages_of(points: Collection[str]) -> list[str]:
    """The languages in which all of these are compass points."""
    return [language for language in _WORDS if all(point_degrees(point, language) is not None for point in points)]


def bearings(points: Collection[str], languages: list[str]) -> dict[str, float]:
    """The degrees of each point. Raises a ValueError unless the languages agree on all."""
    if not languages:
        shown = listing(sorted(point.upper() for point in points))
        raise ValueError(f"the compass points {shown} are not all of one language, or not of the one given.")
    degrees = {}
    for point in sorted(points):
        readings = {language: point_degrees(point, language) or 0.0 for language in languages}
        first = languages[0]
        if other := next((language for language in languages if readings[language] != readings[first]), None):
            raise ValueError(
                f"the compass point {point.upper()!r} is {readings[first]:g}° in language {first!r} and "
                f"{readings[other]:g}° in {other!r}, and the other cells do not settle which is meant "
                f"(O is east in German and Dutch, and west in French and Spanish). Pass {LANGUAGE}."
            )
        degrees[point] = readings[first]
    return degrees
