"""Evaluators that use the structure of a block's rules: exact on narrow graphs, and otherwise sampled."""
