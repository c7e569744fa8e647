"""The search for the posterior's modes, and jumps between them."""
