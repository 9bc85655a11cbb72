"""The types that every layer shares: instances, the two problems, tasks and errors."""
