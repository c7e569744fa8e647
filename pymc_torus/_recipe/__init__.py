"""What ``build_model`` was asked for, and whether a model still is that."""
