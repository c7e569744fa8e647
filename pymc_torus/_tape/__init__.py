"""From a PyTensor graph to a tape that the kernels interpret."""
