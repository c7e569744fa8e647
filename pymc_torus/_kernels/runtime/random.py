"""Random numbers from SplitMix64, whose i-th output depends on i alone, so that loops vectorise.

A stream is an array of one ``uint64``, the counter. It is seeded from a NumPy generator.
"""

import math

import numpy as np

from pymc_torus._kernels.runtime.elementary import cos_sin, log
from pymc_torus._kernels.runtime.jit import bits_float, kernel, scalar

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ONE_BITS = np.float64(1.0).view(np.uint64)


def new_stream(rng: np.random.Generator) -> np.ndarray:
    return np.array([rng.bytes(8)]).view(np.uint64)


@scalar
def _mix(z: np.uint64) -> float:
    """A uniform number strictly between 0 and 1."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return bits_float((z >> np.uint64(12)) | _ONE_BITS) - (1.0 - 2.0**-53)


@scalar
def uniform(stream: np.ndarray) -> float:
    stream[0] += _INCREMENT
    return _mix(stream[0])


@scalar
def normal(stream: np.ndarray) -> float:
    return math.sqrt(-2.0 * log(uniform(stream))) * cos_sin(2.0 * math.pi * uniform(stream))[0]


@kernel
def fill_uniform(stream: np.ndarray, out: np.ndarray) -> None:
    counter = stream[0]
    for i in range(out.size):
        counter += _INCREMENT
        out[i] = _mix(counter)
    stream[0] = counter
