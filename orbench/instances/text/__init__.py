"""Turn a saved file into plain text, and read the tables and numbers in that text."""
