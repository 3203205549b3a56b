"""The fourth batch of kinds."""
