"""An output that is the worst of several smooth failure modes, with a surrogate for each."""
