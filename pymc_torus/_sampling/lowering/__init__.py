"""From a PyMC model to the kernels' arrays."""
