"""TorusStep and sample(): PyMC glue around the kernels."""
