"""The anytime search for both problems: a relaxation, a core of sets, and local search on it."""
