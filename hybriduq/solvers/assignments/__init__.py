"""The numbers that a model sets by name, and that a variable can take the place of."""
