"""Moves that leave the posterior invariant, one a file."""
