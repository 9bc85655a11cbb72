"""Provers: exact methods that `search` runs in slices, to show that no better solution exists."""
