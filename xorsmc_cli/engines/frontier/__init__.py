"""The trade-off between several aims, as many runs of the default engine that share their evaluators."""
