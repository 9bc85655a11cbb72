"""The plumbing under the algorithms: Numba, bits, random numbers, threads and processes."""
