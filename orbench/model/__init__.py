"""What every floor shares: instances, the two problems, a solver's task, and errors."""
