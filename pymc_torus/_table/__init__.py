"""The user's table: what its columns mean, and the one route by which any rows reach a model. No PyMC."""
