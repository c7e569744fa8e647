"""The move for many angles, which updates a correlation matrix an entry at a time and so does not mind the kinks."""
