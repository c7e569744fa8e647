"""A table of angles laid out for the sampler: its data, parameters, radii and workspace. Every kind shares these."""
