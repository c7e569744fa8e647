"""What every kernel stands on: compilation, vector lanes, random numbers, small matrices and the tape."""
