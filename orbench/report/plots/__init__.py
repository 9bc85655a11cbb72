"""The plots of the report. Each plot is one file, with a function from a table to a Figure."""
