"""Answers in the analyst's terms: directions, spreads, shares and their differences, whatever the model's variables."""
