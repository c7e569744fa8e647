"""While the user waits: a progress bar, and in a first run a word on the compilation and a process to share it."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from numba.core import event

from pymc_torus._machine import usable_cores


def shows_bar(args: argparse.Namespace) -> bool:
    """A file would get only the full bar."""
    return args.progress and (sys.stdout.isatty() or sys.stderr.isatty())


class _FirstCompilation(event.Listener):
    """Calls ``action`` once, when a kernel is first found not to be cached. A forked worker stays silent."""

    def __init__(self, action: Callable[[], None]) -> None:
        self.action, self.process = cache(action), os.getpid()

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("pymc_torus.") and os.getpid() == self.process:
            self.action()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def _compiling_ahead() -> Iterator[None]:
    """The second process only fills the cache, so the fit is the same if it fails."""
    command = [sys.executable, "-P", "-m", "pymc_torus._kernels.ahead"]  # -P: no module of the working folder is run
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    nothing = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdin=nothing, stdout=nothing, stderr=nothing) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def helping_a_first_run() -> Iterator[None]:
    with ExitStack() as stack:

        def begin() -> None:
            print("The sampler is being compiled, which takes up to a minute, once.", flush=True)
            if usable_cores() > 1:
                with suppress(OSError):
                    stack.enter_context(_compiling_ahead())

        with event.install_listener("numba:compile", _FirstCompilation(begin)):
            yield
