"""Planning trials, running them in workers, checking their answers, and storing them."""
