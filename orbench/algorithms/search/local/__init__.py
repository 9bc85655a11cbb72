"""The local searches. Each implements `LocalSearch`, and draws its settings at random."""
