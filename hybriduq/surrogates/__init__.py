"""Cheap approximations of a model, with a measure of their own error."""
