"""One table of what must leave the results as they are. Each case meets some changes, and every analysis is compared.

- A new option of ``build_model`` is a line of ``OPTIONS`` in cases.py, and a word in some of ``CASES``. A test names
  the pairs that are still to be covered. If it brings new parameters, ``made_up`` in draws.py gives them values.
- A new change is a line of ``CHANGES`` in changes.py.
- A new analysis is a line of ``ANALYSES`` in analyses.py.
"""
