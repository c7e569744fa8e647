"""From the text of a formula and the user's columns to design matrices. No PyMC.

``formulae`` only parses. Its own evaluation looks names up in the caller's namespace, and so could run whatever a saved
result named. Here a formula can call nothing but the functions that ``parse.py`` and ``expressions.py`` list.
"""
