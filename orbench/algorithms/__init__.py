"""Numerics on arrays. Nothing here knows of files, names or printing."""
