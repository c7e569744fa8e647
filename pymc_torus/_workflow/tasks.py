"""Independent fits, run here or on any executor."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from rich.console import Console
from rich.progress import track

# Building and compiling PyTensor graphs is not safe in two threads at once.
_ONE_AT_A_TIME = threading.Lock()


def _run_quietly(function: Callable[..., Any], *args: Any) -> Any:
    logger = logging.getLogger("pymc")
    with _ONE_AT_A_TIME:
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            return function(*args)
        finally:
            logger.setLevel(level)


def run_tasks(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], executor: Executor | None, progressbar: bool
) -> list[Any]:
    """The result of ``function`` on each tuple of arguments, in order."""
    futures = [] if executor is None else [executor.submit(_run_quietly, function, *task) for task in tasks]
    results = (_run_quietly(function, *task) for task in tasks) if executor is None else (f.result() for f in futures)
    try:
        return list(track(results, "Fitting", len(tasks), console=Console(stderr=True)) if progressbar else results)
    finally:
        for future in futures:
            future.cancel()
