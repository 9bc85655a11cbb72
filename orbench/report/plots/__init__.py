"""One plot a file: each is a function from a table to a Figure."""
