"""Speeds, step lengths and other variables on the line, beside a table of angles. This is our extension."""
