"""Models that start no program: formulas, Python functions and tables of runs."""
