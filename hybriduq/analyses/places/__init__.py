"""Where it happens: statistics at each node, element or instant of an output's field."""
