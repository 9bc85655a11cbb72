"""Reductions, which make an instance smaller and keep its optimum."""
