"""The formats that list sets or elements by their numbers."""
