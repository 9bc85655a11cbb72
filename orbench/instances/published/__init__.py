"""The published collections of instances, and the code that fetches, checks and caches them."""
