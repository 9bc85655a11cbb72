"""The local searches. Each is a `LocalSearch`, on a core and in a style drawn at random."""
