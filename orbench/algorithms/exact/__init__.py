"""Proofs: the integer program for exact solvers, and what a bound proves in floating point."""
