"""Signs of life from work that comes before a chain's first draw, while PyMC's progress bar stands still."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

LOG = logging.getLogger("pymc.torus")  # so that it is shown, and silenced, with PyMC's own messages
_QUIET_SECONDS = 10.0


@dataclass
class _Task:
    name: str
    started: float
    reported: float


_task: ContextVar[_Task | None] = ContextVar("task", default=None)


@contextmanager
def reporting(name: str) -> Iterator[None]:
    now = time.monotonic()
    token = _task.set(_Task(name, now, now))
    try:
        yield
    finally:
        _task.reset(token)


def report(state: str) -> None:
    """Log how far the task in hand has come, if it has been silent for long."""
    task, now = _task.get(), time.monotonic()
    if task and now - task.reported >= _QUIET_SECONDS:
        task.reported = now
        LOG.info("%s, after %.0f s: %s.", task.name, now - task.started, state)
