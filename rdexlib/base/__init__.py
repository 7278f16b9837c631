"""What every layer stands on: compilation, random numbers, vector arithmetic and input checks."""
