"""Benchmarks. Each figure is a ratio of timings taken in one run."""
