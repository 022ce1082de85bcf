"""Running a model at physical inputs and reading its outputs."""
