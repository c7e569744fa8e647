"""Fixtures for the real data, which live outside the repository."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("PYMC_TORUS_TEST_DATA", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder holding data/ and reference/. Its absence skips a test, or fails it under .ci/run."""
    if not (SHARED / "data").is_dir():
        reason = f"no real data in {SHARED}; set PYMC_TORUS_TEST_DATA to the folder that holds data/"
        (pytest.fail if os.environ.get("PYMC_TORUS_REQUIRE_DATA") else pytest.skip)(reason)
    return SHARED
