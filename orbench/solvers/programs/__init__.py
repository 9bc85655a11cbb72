"""Use an external program as a solver: build its command line, run it, and read its output."""
