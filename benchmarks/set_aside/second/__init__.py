"""The second batch of kinds."""
