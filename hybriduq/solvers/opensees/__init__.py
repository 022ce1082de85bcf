"""OpenSees, in Python or Tcl."""
