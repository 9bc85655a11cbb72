"""The data that a run stores: the result of each trial, and the files of the run's folder."""
