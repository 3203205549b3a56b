"""The immutable values that everything else passes around: problems, options and results."""
