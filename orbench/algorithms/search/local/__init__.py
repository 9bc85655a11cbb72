"""The local searches. Each is a `Walk`, on a core and in a style drawn at random."""
