"""Adapters that give every solver one shape, and the registry that finds them."""
