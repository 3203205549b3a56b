"""The fourth batch of kinds. Its modules go by number, so that a listing does not give the kinds away."""
