"""Guesses about a table of no known format: where it lies, which columns are angles, and their times."""
