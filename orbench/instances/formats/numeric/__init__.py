"""Sets or elements as lists of numbers."""
