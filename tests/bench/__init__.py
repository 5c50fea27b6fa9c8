"""Benchmarks of real daemons. scripts/bench runs them."""
