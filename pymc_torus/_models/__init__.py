"""The ready-made models, each built from one description."""
