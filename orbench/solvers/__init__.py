"""The adapters that give all solvers the same interface, and the registry that finds them."""
