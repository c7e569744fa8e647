"""Bayesian models of several angles at once, for PyMC."""
