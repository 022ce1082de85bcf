"""The shape of a finite element model, on which results by node or element are drawn."""
