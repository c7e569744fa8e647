"""Results that the chains of one fit compute once between them, in whatever processes they run.

PyMC gives its worker processes no channel to each other, so the results pass through a private temporary folder. That
only saves time: a chain that cannot use the folder computes the very same results by itself.
"""

import os
import pickle
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

Result = TypeVar("Result")
_FOREVER = -1  # as a lock's timeout. The system releases the lock of a process that dies.


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked worker
        shutil.rmtree(folder, ignore_errors=True)


class SharedResults:
    """Copies of it, forked or unpickled, use the same folder for as long as the original lives."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        with suppress(OSError):
            self.folder = Path(tempfile.mkdtemp(prefix="pymc_torus_"))
            weakref.finalize(self, _remove, self.folder, os.getpid())

    def _lock(self, name: str, timeout: float) -> FileLock | None:
        """The lock on a result, acquired; None if it is busy, or if the folder is gone or is someone else's."""
        if self.folder is None:
            return None
        try:
            owner = self.folder.stat().st_uid
            if hasattr(os, "getuid") and owner != os.getuid():
                return None
            lock = FileLock(self.folder / f"{name}.lock")
            lock.acquire(timeout)
        except (OSError, NotImplementedError):  # a timeout is one, and some file systems have no locks
            return None
        return lock

    def _load_or_compute(self, lock: FileLock, compute: Callable[[], Result]) -> Result:
        path = Path(lock.lock_file).with_suffix(".pickle")
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # absent, or cut short by a full disk
                return pickle.loads(path.read_bytes())
            result = compute()
            with suppress(OSError):
                path.write_bytes(pickle.dumps(result))
            return result
        finally:
            lock.release()

    def prepare(self, name: str, compute: Callable[[], Result]) -> None:
        """See that a result is on its way, without waiting for a process that is already at it."""
        if lock := self._lock(name, 0):
            self._load_or_compute(lock, compute)

    def get(self, name: str, compute: Callable[[], Result]) -> Result:
        lock = self._lock(name, _FOREVER)
        return self._load_or_compute(lock, compute) if lock else compute()
