"""The ``pymc-torus`` command."""
