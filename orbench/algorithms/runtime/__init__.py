"""The plumbing under the algorithms: compiling with Numba, bits, random numbers and threads."""
