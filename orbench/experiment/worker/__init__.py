"""Code that runs in the same process as the solver. This is usually a worker process."""
