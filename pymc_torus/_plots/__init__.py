"""Matplotlib figures of data and posteriors."""
