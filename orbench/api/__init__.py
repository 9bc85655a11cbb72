"""The library calls that `orbench` exports, and that the commands are made of."""
