"""Whether an output has a mean and a variance, where an input has a tail that falls as a power."""
