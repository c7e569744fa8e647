"""Real data for tests. None is in the repository, so what cannot be had skips the test, with the reason."""

import json
import os
from pathlib import Path

import pytest


def _unavailable(reason):
    (pytest.fail if os.environ.get("PYMC_TORUS_REQUIRE_DATA") else pytest.skip)(reason)


def fetched(loader, *arguments):
    """What a loader of ``tor.datasets`` gives."""
    try:
        return loader(*arguments)
    except OSError as error:
        _unavailable(str(error))


def real_file(name):
    """A file that is needed as a file, and so is not fetched. docs/validation.md says where each comes from."""
    path = Path(FOLDER or ".") / name
    if not FOLDER or not path.is_file():
        _unavailable(f"{name} is not in the folder that PYMC_TORUS_DATA names")
    return path


def reference(name):
    return json.loads((Path(__file__).parent / f"reference/{name}.json").read_text())


FOLDER = os.environ.get("PYMC_TORUS_DATA")  # as the run began: the loaders' own tests change it
