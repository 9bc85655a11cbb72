"""The file formats of instances. `registry.py` lists all of them."""
