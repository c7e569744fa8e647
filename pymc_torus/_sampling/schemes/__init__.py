"""The ways to run one chain."""
