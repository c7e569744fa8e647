"""One family a file: PyMC glue around the kernels."""
