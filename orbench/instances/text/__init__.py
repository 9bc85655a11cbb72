"""From a file as it was saved to its text, and to the tables and numbers in that."""
