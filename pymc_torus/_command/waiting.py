"""Tells a user why a first run is slow, and only then."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from numba.core import event


class _FirstCompilation(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.action = cache(action)

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("pymc_torus."):
            self.action()

    def on_end(self, ended: Any) -> None:
        pass


def on_first_compilation(action: Callable[[], None]) -> AbstractContextManager[Any]:
    """A context in which ``action`` is called once, when a kernel is first found not to be cached."""
    return event.install_listener("numba:compile", _FirstCompilation(action))
