import numpy as np


def assert_degrees(radians, degrees):
    """The angles are these, given in degrees, and lie in [−π, π)."""
    radians, expected = np.asarray(radians, dtype=float), np.deg2rad(np.asarray(degrees, dtype=float))
    assert radians.shape == expected.shape
    assert not ((radians < -np.pi) | (radians >= np.pi)).any()
    np.testing.assert_allclose(np.exp(1j * radians), np.exp(1j * expected), atol=1e-12, rtol=0)
