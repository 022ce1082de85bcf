"""Systems, peaks and large fields, whose kinks are computed and not fitted."""
