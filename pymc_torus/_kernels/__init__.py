"""Numba on plain arrays. Nothing here knows PyMC."""
