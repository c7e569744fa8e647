"""What the relations between the angles of a series need of the sampler: a move, guesses and jumps."""
