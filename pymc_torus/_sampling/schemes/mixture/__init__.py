"""What a mixture or a hidden Markov model adds to the fast scheme."""
