"""What every package shares: types, errors, runs, settings and text."""
