"""Distributions of one angle, a family a file. Each serves alone, as a prior, and as a marginal of the CTPN."""
