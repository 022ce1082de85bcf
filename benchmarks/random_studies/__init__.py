"""Random studies with known answers, to test whether `converged` means right."""
