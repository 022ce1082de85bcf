"""`hybriduq init --from`: what a model takes and what it gives, found by running it once."""
