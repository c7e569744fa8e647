"""The fast scheme for a model with a mixture or a hidden Markov model in it."""
