"""Inspect the user's own Python solvers, fingerprint their code, and send them to workers."""
