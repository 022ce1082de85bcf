"""Named choices of design, surrogate, learning function and stopping rule."""
