"""The marginals of the CTPN that have kernels of their own, one a file."""
