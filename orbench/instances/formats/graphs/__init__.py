"""Graphs and hypergraphs."""
