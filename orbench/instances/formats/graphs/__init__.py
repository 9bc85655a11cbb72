"""The formats of graphs and hypergraphs."""
