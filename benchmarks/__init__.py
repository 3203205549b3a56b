"""Benchmarks, generators and baselines. Run each from the top of the repository with `python -m benchmarks.NAME`."""
