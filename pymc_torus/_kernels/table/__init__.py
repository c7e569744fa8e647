"""A table of angles laid out for the sampler, and its likelihood given the radii."""
