"""Statistics of an output, bounded over what is not known."""
