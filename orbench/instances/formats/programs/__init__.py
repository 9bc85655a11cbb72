"""The formats of 0/1 integer programs: MPS and LP."""
