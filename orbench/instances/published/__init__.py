"""The public collections: what they hold, and how their files are fetched, checked and kept."""
