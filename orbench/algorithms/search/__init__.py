"""The anytime search for covers, packings and partitions: local search, bounds and provers."""
