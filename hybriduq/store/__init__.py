"""HDF5 files and the content-addressed store of runs."""
