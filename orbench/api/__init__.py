"""The functions that `orbench` exports. The commands are built from the same functions."""
