"""What is known about each input, as a map from a draw and epistemic parameters to a value."""
