"""Where to run the model next, and when to stop."""
