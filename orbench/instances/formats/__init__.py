"""The file formats of instances. `registry.py` lists them."""
