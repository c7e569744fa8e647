"""Units, tables and files. Nothing here knows PyMC."""
