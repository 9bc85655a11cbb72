"""What `solve` adds to a trial: conditions, alternatives, and an answer that explains itself."""
