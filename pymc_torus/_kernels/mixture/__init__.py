"""Mixtures and hidden Markov models: their labels, and their parameters given the labels."""
