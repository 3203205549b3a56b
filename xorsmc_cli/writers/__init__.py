"""Immutable values in, text out."""
