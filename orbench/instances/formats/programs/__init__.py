"""0/1 programs."""
