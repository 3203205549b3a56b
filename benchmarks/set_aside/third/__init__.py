"""The third batch of kinds."""
