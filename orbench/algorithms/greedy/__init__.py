"""The thesis's greedy scheme, and the valuations that drive it."""
