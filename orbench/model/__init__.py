"""The types that every layer shares: instances, the problems, tasks and errors."""
