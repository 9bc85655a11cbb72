"""Plan trials, run them in worker processes, check their answers, and store the results."""
