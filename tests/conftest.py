"""Shared fixtures."""

import math

import matplotlib
import pytensor
import pytest
from hypothesis import settings

import pymc_torus as tor
from tests.real_data import fetched

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_needless_compilation(request, monkeypatch):
    """Graphs run in Python, unless a test is about the compiled backends."""
    # PyTensor would call numpy.prod on each element of a product of three arrays.
    monkeypatch.setattr(pytensor.scalar.Mul, "impl", lambda self, *factors: math.prod(factors))
    mode = pytensor.config.mode if request.node.get_closest_marker("compiled") else "FAST_COMPILE"
    with pytensor.config.change_flags(mode=mode):
        yield


@pytest.fixture(scope="session")
def buoys():
    return fetched(tor.datasets.load_gulf_buoys)


@pytest.fixture(scope="session")
def tim8():
    return fetched(tor.datasets.load_tim8)
