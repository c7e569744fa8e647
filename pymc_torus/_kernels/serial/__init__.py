"""Rows in time: the latent cosines and sines as two vector autoregressions, seen through independent noise."""
