"""What is solved: the benchmark suites, test functions and the user's own problem."""
