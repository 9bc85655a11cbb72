"""Covering a part of the profit: the most within a budget, or a share at the least cost."""
