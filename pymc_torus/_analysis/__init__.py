"""Summaries, predictions and scores. They read posteriors."""
