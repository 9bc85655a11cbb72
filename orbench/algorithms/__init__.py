"""The algorithms. They work on arrays, and know nothing of files, names or printing."""
