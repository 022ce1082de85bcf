"""What crashed and implausible runs mean for the answer."""
