"""The likelihood of independent rows, given their radii."""
